package wctp

import (
	"cmp"
	"fmt"
	"strings"
)

// The spellings of the enumerations, indexed by their constants.
var (
	fixNames      = []string{"estimated", "approximate", "precise"}
	locationNames = []string{"ok", "invalid", "noalt", "nolonglat", "stale"}
	supportNames  = []string{"Supported", "Deprecated", "NotSupported"}
	bindNames     = []string{"AddBinding", "DeleteBinding", "ModifyBinding", "ChangeSecurityCode"}
)

func kindOf(e *element) Kind {
	for _, k := range [...]Kind{
		KindSubmitRequest, KindSubmitClientMessage, KindSubmitClientResponse, KindSendMsgMulti,
		KindSendMsgMultiResponse, KindConfirmation, KindMessageReply, KindStatusInfo, KindClientQuery,
		KindClientQueryResponse, KindPollForMessages, KindPollResponse, KindLookupSubscriber,
		KindLookupResponse, KindDeviceLocation, KindDeviceLocationResponse, KindBindDomainAlias,
		KindReturnToSvc, KindVersionQuery, KindVersionResponse, KindSubmitRequestUpdate,
	} {
		if e.is(string(k)) {
			return k
		}
	}
	return ""
}

func (p *parser) operation(e *element, kind Kind) Operation {
	switch kind {
	case KindSubmitRequest:
		return p.submitRequest(e)
	case KindSubmitRequestUpdate:
		return p.submitRequestUpdate(e)
	case KindSubmitClientMessage:
		return (*SubmitClientMessage)(p.submitRequest(e))
	case KindSubmitClientResponse:
		success, failure := p.outcome(e)
		return &SubmitClientResponse{
			Success: success, Failure: failure,
			TrackingNumber: p.optional(e, "ClientSuccess", "Success").word("trackingNumber"),
		}
	case KindSendMsgMulti:
		return p.sendMsgMulti(e)
	case KindSendMsgMultiResponse:
		return p.sendMsgMultiResponse(e)
	case KindConfirmation:
		success, failure := p.outcome(e)
		return &Confirmation{Success: success, Failure: failure}
	case KindMessageReply:
		return &MessageReply{ResponseHeader: p.responseHeader(e), IsChoice: e.flag("MCRMessageReply", false), Payload: p.payload(e)}
	case KindStatusInfo:
		return p.statusInfo(e)
	case KindClientQuery:
		return &ClientQuery{
			SenderID: e.word("senderID"), RecipientID: e.word("recipientID"),
			TrackingNumber: e.word("trackingNumber"), SecurityCode: e.attr("securityCode"),
		}
	case KindClientQueryResponse:
		return p.clientQueryResponse(e)
	case KindPollForMessages:
		return p.pollForMessages(e)
	case KindPollResponse:
		return p.pollResponse(e)
	case KindLookupSubscriber:
		c := p.control(p.controlElement(e))
		return &LookupSubscriber{
			From: p.originator(e), To: recipient(p.required(e, "Recipient")),
			MessageID: c.MessageID, TransactionID: c.TransactionID, SendResponsesTo: c.SendResponsesTo,
		}
	case KindLookupResponse:
		return p.lookupResponse(e)
	case KindDeviceLocation:
		control := p.controlElement(e)
		c := p.control(control)
		return &DeviceLocation{
			From: p.originator(e), To: recipient(p.required(e, "Recipient")), Fix: fix(control),
			MessageID: c.MessageID, TransactionID: c.TransactionID, SendResponsesTo: c.SendResponsesTo,
		}
	case KindDeviceLocationResponse:
		return p.deviceLocationResponse(e)
	case KindBindDomainAlias:
		return p.bindDomainAlias(e)
	case KindReturnToSvc:
		return &ReturnToSvc{Address: strings.TrimSpace(e.text)}
	case KindVersionQuery:
		return &VersionQuery{
			Inquirer: e.attr("inquirer"), Time: e.timestamp("dateTime"),
			ListDTDs: e.flag("listDTDs", false), ListConfiguration: e.flag("listConfiguration", false),
		}
	case KindVersionResponse:
		return p.versionResponse(e)
	}
	return nil
}

// header returns an operation's header. Parts that stand beside it rather than
// in it are moved in, so that none is overlooked.
func (p *parser) header(operation *element, names ...string) *element {
	header := p.optional(operation, names...)
	if header == nil {
		return operation
	}
	for e := operation.first; e != nil; e = e.next {
		if e.is("Originator", "ClientOriginator", "Recipient") || e.is(controlNames...) {
			part := *e
			part.next, header.first = header.first, &part
		}
	}
	return header
}

func (p *parser) submitHeader(e *element) *element {
	return p.header(e, "SubmitHeader", "SubmitClientHeader", "MsgMultiHeader")
}

func (p *parser) submitRequest(e *element) *SubmitRequest {
	h := p.submitHeader(e)
	return &SubmitRequest{
		Submitted: h.timestamp("submitTimestamp"),
		From:      p.originator(h),
		To:        recipient(p.required(h, "Recipient")),
		Control:   p.control(p.controlElement(h)),
		Payload:   p.payload(e),
	}
}

func (p *parser) sendMsgMulti(e *element) *SendMsgMulti {
	h := p.submitHeader(e)
	control := p.controlElement(h)
	op := &SendMsgMulti{
		Submitted:             h.timestamp("submitTimestamp"),
		From:                  p.originator(h),
		Control:               p.control(control),
		AllRecipientsRequired: control.flag("allRecipsRequired", false),
		Payload:               p.payload(e),
	}
	for child := h.first; child != nil; child = child.next {
		if child.is("Recipient") {
			op.To = append(op.To, recipient(child))
		}
	}
	if len(op.To) == 0 || len(op.To) > MaxRecipients {
		p.invalid(h, fmt.Sprintf("there must be from 1 to %d of wctp-Recipient", MaxRecipients))
	}
	return op
}

func (p *parser) sendMsgMultiResponse(e *element) *SendMsgMultiResponse {
	op := &SendMsgMultiResponse{
		MaxRecipients:     e.number("maxNumRecips"),
		ValidRecipients:   e.number("numValidRecips"),
		InvalidRecipients: e.number("numInvalidRecips"),
	}
	op.Success, op.Failure = p.outcome(e)
	for child := e.first; child != nil; child = child.next {
		if child.is("FailedRecipient") {
			op.Failed = append(op.Failed, FailedRecipient{
				ID: child.word("recipientID"), Code: Code(child.number("errorCode")), Text: child.attr("errorText"),
			})
		}
	}
	return op
}

func (p *parser) responseHeader(e *element) ResponseHeader {
	h := p.header(e, "ResponseHeader", "ClientResponseHeader")
	return ResponseHeader{
		ResponseTo:   h.attr("responseToMessageID"),
		Responded:    h.timestamp("responseTimestamp"),
		RespondingTo: h.timestamp("respondingToTimestamp"),
		OnBehalfOf:   h.word("onBehalfOfRecipientID"),
		From:         p.originator(h),
		To:           recipient(p.optional(h, "Recipient")),
		Control:      p.control(p.controlElement(h)),
	}
}

func (p *parser) statusInfo(e *element) *StatusInfo {
	op := &StatusInfo{ResponseHeader: p.responseHeader(e), Failure: p.failure(e)}
	if op.Failure == nil {
		notification := p.required(e, "Notification")
		op.Notification = Notification(strings.ToUpper(notification.word("type")))
		if !op.Notification.known() {
			p.invalid(notification, "type is none of QUEUED, DELIVERED and READ")
		}
	}
	return op
}

func (n Notification) known() bool { return n == Queued || n == Delivered || n == Read }

func (p *parser) clientQueryResponse(e *element) *ClientQueryResponse {
	op := &ClientQueryResponse{MinNextPoll: e.seconds("minNextPollInterval"), Failure: p.failure(e)}
	for child := e.first; child != nil; child = child.next {
		if !child.is("ClientMessage") {
			continue
		}
		// One of the specification's own examples leaves "Client" off the name.
		message, kind := p.required(child, "ClientStatusInfo", "ClientMessageReply", "StatusInfo", "MessageReply"), KindStatusInfo
		if message.is("ClientMessageReply", "MessageReply") {
			kind = KindMessageReply
		}
		op.Messages = append(op.Messages, p.operation(message, kind))
	}
	return op
}

func (p *parser) pollForMessages(e *element) *PollForMessages {
	op := &PollForMessages{
		PollerID:     e.word("pollerID"),
		SecurityCode: e.attr("securityCode"),
		MaxMessages:  e.number("maxMessagesInBatch"),
		ReceiptsOnly: e.word("maxMessagesInBatch") == "0",
	}
	for child := e.first; child != nil; child = child.next {
		if child.is("MessageReceived") {
			op.Received = append(op.Received, p.receipt(child))
		}
	}
	return op
}

func (p *parser) pollResponse(e *element) *PollResponse {
	op := &PollResponse{MinNextPoll: e.seconds("minNextPollInterval"), Failure: p.failure(e)}
	for child := e.first; child != nil; child = child.next {
		if child.is("Message") {
			// One unreadable message must not hold up the rest for ever.
			earlier := p.err
			message := p.required(child, "SubmitRequest", "MessageReply", "StatusInfo", "LookupResponse")
			polled := PolledMessage{SequenceNo: child.word("sequenceNo"), Operation: p.operation(message, kindOf(message))}
			if p.err != earlier {
				polled.Operation, polled.Unreadable, p.err = nil, p.err.Failure(), earlier
			}
			op.Messages = append(op.Messages, polled)
		}
	}
	return op
}

func (p *parser) lookupResponse(e *element) *LookupResponse {
	op := &LookupResponse{
		From: p.originator(e), To: recipient(p.optional(e, "Recipient")), Failure: p.failure(e),
		ResponseTo: e.attr("responseToMessageID"), TransactionID: e.attr("transactionID"),
	}
	if op.Failure == nil {
		data := p.required(e, "LookupData")
		op.MaxMessageLength = data.number("maxMessageLength")
		op.SupportsChoices = data.flag("mcrSupported", false)
		op.CanRespond = data.flag("canRespond", false)
	}
	return op
}

func (p *parser) deviceLocationResponse(e *element) *DeviceLocationResponse {
	op := &DeviceLocationResponse{
		From: p.originator(e), To: recipient(p.optional(e, "Recipient")), Failure: p.failure(e),
		ResponseTo: e.attr("responseToMessageID"), TransactionID: e.attr("transactionID"),
	}
	if op.Failure == nil {
		data := p.required(e, "LocationData")
		op.Location = Location{
			Status: LocationInvalid, Fix: fix(data), Time: data.timestamp("fixTimeStamp"),
			Latitude: data.word("latitude"), Longitude: data.word("longitude"), Altitude: data.word("altitude"),
		}
		if i := data.enum("status", locationNames); i >= 0 {
			op.Location.Status = LocationStatus(i)
		}
	}
	return op
}

func fix(e *element) Fix { return Fix(max(0, e.enum("fixType", fixNames))) }

func (p *parser) bindDomainAlias(e *element) *BindDomainAlias {
	action := p.required(e, bindNames...)
	op := &BindDomainAlias{
		Alias:           action.word("domainAlias"),
		DeliverTo:       action.word("deliverToURI"),
		SecurityCode:    cmp.Or(action.attr("oldSecurityCode"), action.attr("securityCode")),
		NewSecurityCode: action.attr("newSecurityCode"),
	}
	for i, name := range bindNames {
		if action.is(name) {
			op.Action = BindAction(i)
		}
	}
	return op
}

func (p *parser) versionResponse(e *element) *VersionResponse {
	contact := p.optional(e, "ContactInfo")
	op := &VersionResponse{
		Responder:         e.attr("responder"),
		Responded:         e.timestamp("dateTimeOfRsp"),
		Inquirer:          e.attr("inquirer"),
		Requested:         e.timestamp("dateTimeOfReq"),
		InvalidAfter:      e.timestamp("invalidAfter"),
		ListDTDs:          e.flag("listDTDs", false),
		ListConfiguration: e.flag("listConfiguration", false),
		Contact:           Contact{contact.attr("email"), contact.attr("phone"), contact.attr("www"), contact.attr("info")},
		Failure:           p.failure(e),
	}
	for child := e.first; child != nil; child = child.next {
		if child.is("DTDSupport") {
			op.DTDs = append(op.DTDs, DTDSupport{
				Name:        child.word("dtdName"),
				Token:       child.attr("verToken"),
				Support:     Support(max(0, child.enum("supportType", supportNames))),
				Exceptions:  child.flag("exceptions", false),
				Until:       child.timestamp("supportUntil"),
				Replacement: child.word("replacement"),
			})
		}
	}
	if op.Failure == nil && len(op.DTDs) == 0 {
		p.invalid(e, "this element lacks wctp-DTDSupport or wctp-Failure")
	}
	return op
}
