package wctp

import (
	"encoding/base64"
	"fmt"
	"strings"
)

// controlNames are taken for one another, since clients mix them up.
var controlNames = []string{"MessageControl", "ClientMessageControl", "MsgMultiControl", "LookupMessageControl", "DeviceLocationControl"}

func (p *parser) originator(header *element) Originator {
	e := p.optional(header, "Originator", "ClientOriginator")
	return Originator{ID: e.word("senderID"), SecurityCode: e.attr("securityCode"), MiscInfo: e.attr("miscInfo")}
}

func recipient(e *element) Recipient {
	return Recipient{ID: e.word("recipientID"), AuthorizationCode: e.attr("authorizationCode")}
}

func (p *parser) controlElement(header *element) *element { return p.optional(header, controlNames...) }

func (p *parser) control(e *element) Control {
	c := Control{
		MessageID:       e.attr("messageID"),
		TransactionID:   e.attr("transactionID"),
		SendResponsesTo: e.word("sendResponsesToID"),
		NoResponse:      !e.flag("allowResponse", true),
		NotifyQueued:    e.flag("notifyWhenQueued", false),
		NotifyDelivered: e.flag("notifyWhenDelivered", false),
		NotifyRead:      e.flag("notifyWhenRead", false),
		DeliverAfter:    p.deadline(e, "deliveryAfter"),
		DeliverBefore:   p.deadline(e, "deliveryBefore"),
		Preformatted:    e.flag("preformatted", false),
		NoTruncation:    !e.flag("allowTruncation", true),
	}
	switch priority := e.word("deliveryPriority"); {
	case equalFold(priority, "HIGH"):
		c.Priority = PriorityHigh
	case equalFold(priority, "LOW"):
		c.Priority = PriorityLow
	}
	return c
}

func (p *parser) failure(parent *element) *Failure {
	e := p.optional(parent, "Failure")
	if e == nil {
		return nil
	}
	return &Failure{Code: Code(e.number("errorCode")), Text: e.attr("errorText"), Detail: strings.TrimSpace(e.text)}
}

// outcome reads a Success or a Failure. Any sign of failure wins.
func (p *parser) outcome(parent *element) (Success, *Failure) {
	if failure := p.failure(parent); failure != nil {
		return Success{}, failure
	}
	e := p.required(parent, "Success", "ClientSuccess")
	s := Success{Code: Code(e.number("successCode")), Text: e.attr("successText"), Detail: strings.TrimSpace(e.text)}
	if s.Code == 0 {
		s.Code = CodeAcknowledged
	}
	if s.Code/100 != 2 {
		failure := Failure(s)
		return Success{}, &failure
	}
	return s, nil
}

func (p *parser) payload(operation *element) Payload {
	payload := p.required(operation, "Payload")
	p.refuseStrayText(payload, "Alphanumeric", "MCR", "TransparentData")
	switch e := p.required(payload, "Alphanumeric", "MCR", "TransparentData"); {
	case e.is("MCR"):
		return p.question(e)
	case e.is("TransparentData"):
		return Payload{Data: p.data(e), FLEXSuite: equalFold(e.word("type"), "FLEXSuite")}
	default:
		return Payload{Text: e.text}
	}
}

// refuseStrayText fails if a part of a payload holds words outside its known
// children. Passing over them could drop some of the page.
func (p *parser) refuseStrayText(parent *element, known ...string) {
	const reason = "the payload has text outside the elements meant for it"
	if parent.stray {
		p.invalid(parent, reason)
	}
	for e := parent.first; e != nil; e = e.next {
		if !e.is(known...) && (e.stray || strings.TrimSpace(e.text) != "") {
			p.invalid(e, reason)
		}
	}
}

func (p *parser) question(mcr *element) Payload {
	p.refuseStrayText(mcr, "MessageText", "Choice", "ChoicePair")
	payload := Payload{Text: p.required(mcr, "MessageText").text}
	for e := mcr.first; e != nil; e = e.next {
		switch {
		case e.is("Choice"):
			payload.Choices = append(payload.Choices, Choice{Text: e.text})
		case e.is("ChoicePair"):
			p.refuseStrayText(e, "SendChoice", "ReplyChoice")
			choice := Choice{Text: p.required(e, "SendChoice").text}
			if reply := p.optional(e, "ReplyChoice"); reply != nil {
				choice.Reply = reply.text
			}
			payload.Choices = append(payload.Choices, choice)
		}
	}
	if len(payload.Choices) > MaxChoices {
		p.invalid(mcr, fmt.Sprintf("more than %d choices", MaxChoices))
	}
	return payload
}

func (p *parser) data(e *element) []byte {
	encoding := strings.ToLower(e.word("encoding"))
	// The default changed after 1.0, so it holds only where the version is sure.
	if encoding == "" && p.version != 0 && (p.doctypeVersion == 0 || (p.doctypeVersion == V10) == (p.version == V10)) {
		encoding = "base64"
		if p.version == V10 {
			encoding = "standard"
		}
	}
	switch encoding {
	case "standard":
		return octets(e.text)
	case "base64":
		compact := strings.Join(strings.Fields(e.text), "")
		data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(compact, "="))
		if err != nil {
			p.invalid(e, "wctp-TransparentData is not base64")
		}
		return data
	}
	p.invalid(e, `wctp-TransparentData needs encoding="base64" or "standard"`)
	return nil
}

// octets reads the standard encoding, in which each character is one byte
// (section 5.3.1). Text with wider characters, as in use case 13, stays UTF-8.
func octets(text string) []byte {
	data := make([]byte, 0, len(text))
	for _, r := range text {
		if r > 0xff {
			return []byte(text)
		}
		data = append(data, byte(r))
	}
	return data
}
