package wctp

import (
	"strings"
	"time"

	"pgregory.net/rapid"
)

var (
	allVersions = []Version{V10, V11, V12, V13}
	allKinds    = []Kind{
		"SubmitRequest", "SubmitClientMessage", "SubmitClientResponse", "SendMsgMulti", "SendMsgMultiResponse",
		"Confirmation", "MessageReply", "StatusInfo", "ClientQuery", "ClientQueryResponse", "PollForMessages",
		"PollResponse", "LookupSubscriber", "LookupResponse", "DeviceLocation", "DeviceLocationResponse",
		"BindDomainAlias", "ReturnToSvc", "VersionQuery", "VersionResponse",
	}
	textPieces = rapid.SliceOfN(rapid.SampledFrom([]string{
		"a", "Room 12", " ", "\t", "\n", "\r", "\r\n", "<", ">", "&", `"`, "'", "&amp;", "&deg;", "]]>", "<!--",
		"</wctp-Alphanumeric>", "é", "µ", "漢", "🚑", "\u0085", "\ufffd",
	}), 0, 5)
)

// generator draws operations that use all that its version can carry, and no more.
type generator struct {
	t       *rapid.T
	version Version
}

func (g generator) upTo(n int) int { return rapid.IntRange(0, n).Draw(g.t, "n") }
func (g generator) flag() bool     { return rapid.Bool().Draw(g.t, "flag") }
func (g generator) text() string   { return strings.Join(textPieces.Draw(g.t, "text"), "") }
func (g generator) id() string     { return strings.TrimSpace(g.text()) }
func (g generator) words() string  { return "x" + g.id() }

func (g generator) time() time.Time {
	if g.flag() {
		return time.Time{}
	}
	return time.UnixMilli(rapid.Int64Range(0, 1e13).Draw(g.t, "time")).UTC()
}

func several[T any](g generator, least int, draw func() T) (list []T) {
	for range least + g.upTo(3) {
		list = append(list, draw())
	}
	return list
}

func (g generator) from() Originator { return Originator{g.id(), g.text(), g.text()} }
func (g generator) to() Recipient    { return Recipient{g.id(), g.text()} }
func (g generator) success() Success { return Success{Code(200 + g.upTo(20)), g.words(), g.words()} }
func (g generator) failure() *Failure {
	return &Failure{Code(300 + g.upTo(400)), g.words(), g.words()}
}

func (g generator) outcome() (Success, *Failure) {
	if g.flag() {
		return Success{}, g.failure()
	}
	return g.success(), nil
}

func (g generator) control() Control {
	return Control{
		g.text(), g.text(), g.id(), g.flag(), g.flag(), g.flag(), g.flag(),
		Priority(g.upTo(2) - 1), g.time(), g.time(), g.flag(), g.flag(),
	}
}

func (g generator) payload() Payload {
	switch g.upTo(2) {
	case 0:
		return Payload{Text: g.text()}
	case 1:
		return Payload{Data: append([]byte{}, rapid.SliceOf(rapid.Byte()).Draw(g.t, "data")...), FLEXSuite: g.flag()}
	}
	return Payload{Text: g.text(), Choices: several(g, 1, func() Choice {
		if g.version < V12 {
			return Choice{Text: g.text()}
		}
		return Choice{g.text(), g.text()}
	})}
}

func (g generator) response(h ResponseHeader, reply bool) Operation {
	switch {
	case reply:
		return &MessageReply{h, g.version >= V12 && g.flag(), g.payload()}
	case g.flag():
		return &StatusInfo{ResponseHeader: h, Failure: g.failure()}
	}
	return &StatusInfo{ResponseHeader: h, Notification: []Notification{Queued, Delivered, Read}[g.upTo(2)]}
}

func (g generator) operation(kind Kind) Operation {
	listFlag := func() bool { return g.version == V11 && g.flag() }
	interval := time.Duration(g.upTo(600)) * time.Second
	success, failure := g.outcome()
	switch kind {
	case KindSubmitRequest:
		return &SubmitRequest{g.time(), g.from(), g.to(), g.control(), g.payload()}
	case KindSubmitClientMessage:
		op := &SubmitClientMessage{g.time(), g.from(), g.to(), g.control(), g.payload()}
		op.From.SecurityCode, op.Control.MessageID, op.Control.TransactionID = "", "", ""
		return op
	case KindSubmitClientResponse:
		if failure != nil {
			return &SubmitClientResponse{Failure: failure}
		}
		return &SubmitClientResponse{success, g.id(), nil}
	case KindSendMsgMulti:
		return &SendMsgMulti{g.time(), g.from(), several(g, 1, g.to), g.control(), g.flag(), g.payload()}
	case KindSendMsgMultiResponse:
		return &SendMsgMultiResponse{success, failure, g.upTo(99), g.upTo(99), g.upTo(99), several(g, 0, func() FailedRecipient {
			return FailedRecipient{g.id(), CodeInvalidRecipient, g.words()}
		})}
	case KindConfirmation:
		return &Confirmation{success, failure}
	case KindMessageReply, KindStatusInfo:
		return g.response(ResponseHeader{g.text(), g.time(), g.time(), g.id(), g.from(), g.to(), g.control()}, kind == KindMessageReply)
	case KindClientQuery:
		return &ClientQuery{g.id(), g.id(), g.id(), ""}
	case KindClientQueryResponse:
		if failure != nil {
			return &ClientQueryResponse{interval, nil, failure}
		}
		return &ClientQueryResponse{interval, several(g, 0, func() Operation {
			return g.response(ResponseHeader{Responded: g.time(), RespondingTo: g.time(), From: g.from(), To: g.to()}, g.flag())
		}), nil}
	case KindPollForMessages:
		batch := g.upTo(3)
		return &PollForMessages{g.id(), g.text(), batch, batch == 0 && g.flag(), several(g, 0, func() Receipt {
			success, failure := g.outcome()
			return Receipt{g.id(), success, failure}
		})}
	case KindPollResponse:
		if failure != nil && g.version > V10 {
			return &PollResponse{interval, nil, failure}
		}
		return &PollResponse{interval, several(g, 0, func() PolledMessage {
			return PolledMessage{SequenceNo: g.id(), Operation: g.operation([]Kind{KindSubmitRequest, KindMessageReply, KindStatusInfo, KindLookupResponse}[g.upTo(3)])}
		}), nil}
	case KindLookupSubscriber:
		return &LookupSubscriber{g.from(), g.to(), g.text(), g.text(), g.id()}
	case KindLookupResponse:
		op := &LookupResponse{From: g.from(), To: g.to(), ResponseTo: g.text(), TransactionID: g.text(), Failure: failure}
		if failure == nil {
			op.MaxMessageLength, op.SupportsChoices, op.CanRespond = g.upTo(999), g.flag(), g.flag()
		}
		return op
	case KindDeviceLocation:
		return &DeviceLocation{g.from(), g.to(), g.text(), g.text(), g.id(), Fix(g.upTo(2))}
	case KindDeviceLocationResponse:
		op := &DeviceLocationResponse{g.from(), g.to(), g.text(), g.text(), Location{}, failure}
		if failure == nil {
			op.Location = Location{LocationStatus(g.upTo(4)), Fix(g.upTo(2)), g.time(), g.id(), g.id(), g.id()}
		}
		return op
	case KindBindDomainAlias:
		op := &BindDomainAlias{Action: BindAction(g.upTo(3)), Alias: g.id(), SecurityCode: g.text()}
		switch op.Action {
		case BindAdd, BindModify:
			op.DeliverTo = g.id()
		case BindChangeCode:
			op.NewSecurityCode = g.text()
		}
		return op
	case KindReturnToSvc:
		return &ReturnToSvc{g.id()}
	case KindVersionQuery:
		return &VersionQuery{g.text(), g.time(), listFlag(), listFlag()}
	}
	op := &VersionResponse{
		g.text(), g.time(), g.text(), g.time(), g.time(), listFlag(), listFlag(),
		Contact{g.text(), g.text(), g.text(), g.text()}, nil, failure,
	}
	if failure == nil {
		op.DTDs = several(g, 1, func() DTDSupport {
			return DTDSupport{g.id(), g.text(), Support(g.upTo(2)), g.flag(), g.time(), g.id()}
		})
	}
	return op
}

func exampleOperation(kind Kind, version Version, seed int) Operation {
	return rapid.Custom(func(t *rapid.T) Operation { return generator{t, version}.operation(kind) }).Example(seed)
}
