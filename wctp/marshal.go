package wctp

import (
	"errors"
	"fmt"
	"strconv"
)

// Marshal writes the document in UTF-8, valid against its version's DTD.
//
// What the version has no place for is left out: see the notes on the fields.
// A character that XML cannot hold, such as a control code, becomes U+FFFD.
// Times are written in UTC, to the millisecond at most. It is an error if the
// version lacks the operation, or if a value cannot be written validly.
func (d *Document) Marshal() ([]byte, error) {
	if d.Operation == nil {
		return nil, errors.New("wctp: the document has no operation")
	}
	kind, version := d.Operation.Kind(), d.Version
	if version == 0 {
		version = version.nearest(kind)
	}
	if !version.has(kind) {
		return nil, fmt.Errorf("wctp: version %s has no %s", version, kind)
	}

	w := writer{buf: make([]byte, 0, 768), version: version}
	w.raw(`<?xml version="1.0" encoding="UTF-8"?>` + "\n")
	if !d.OmitDoctype && version < IHE1 {
		w.doctype()
	}
	w.start("Operation")
	w.attr("wctpVersion", version.DTDName())
	if version >= V11 {
		w.optional("wctpToken", d.Token)
	}
	w.operation(d.Operation)
	w.end("Operation")
	w.raw("\n")
	if w.err != nil {
		return nil, w.err
	}
	return w.buf, nil
}

func (w *writer) doctype() {
	w.raw(`<!DOCTYPE wctp-Operation SYSTEM "`)
	if w.version == V10 {
		w.raw("http://www.pcia.com/wireres/protocol/dtd/wctpv1-0")
	} else {
		w.raw("http://dtd.wctp.org/")
		w.raw(w.version.DTDName())
	}
	w.raw(".dtd\">\n")
}

func (w *writer) operation(operation Operation) {
	if poll, ok := operation.(*PollResponse); ok && poll.Failure != nil && w.version == V10 {
		operation = &Confirmation{Failure: poll.Failure}
	}
	name := string(operation.Kind())
	w.start(name)
	switch op := operation.(type) {
	case *SubmitRequest:
		w.submitRequest(op)
	case *SubmitRequestUpdate:
		w.submitRequestUpdate(op)
	case *SubmitClientMessage:
		w.submitClientMessage(op)
	case *SubmitClientResponse:
		w.submitClientResponse(op)
	case *SendMsgMulti:
		w.sendMsgMulti(op)
	case *SendMsgMultiResponse:
		w.sendMsgMultiResponse(op)
	case *Confirmation:
		w.outcome(op.Success, op.Failure)
	case *MessageReply:
		w.attrIf(op.IsChoice && w.version >= V12, "MCRMessageReply", "true")
		w.responseHeader(&op.ResponseHeader)
		w.payload(&op.Payload)
	case *StatusInfo:
		w.responseHeader(&op.ResponseHeader)
		w.status(op)
	case *ClientQuery:
		w.attr("senderID", op.SenderID)
		w.attr("recipientID", op.RecipientID)
		w.attr("trackingNumber", op.TrackingNumber)
	case *ClientQueryResponse:
		w.clientQueryResponse(op)
	case *PollForMessages:
		w.pollForMessages(op)
	case *PollResponse:
		w.pollResponse(op)
	case *LookupSubscriber:
		w.lookupSubscriber(op)
	case *LookupResponse:
		w.lookupResponse(op)
	case *DeviceLocation:
		w.deviceLocation(op)
	case *DeviceLocationResponse:
		w.deviceLocationResponse(op)
	case *BindDomainAlias:
		w.bindDomainAlias(op)
	case *ReturnToSvc:
		w.text(op.Address)
	case *VersionQuery:
		w.attr("inquirer", op.Inquirer)
		w.time("dateTime", op.Time)
		w.listFlags(op.ListDTDs, op.ListConfiguration)
	case *VersionResponse:
		w.versionResponse(op)
	default:
		w.fail("%T is not an operation", op)
	}
	w.end(name)
}

func (w *writer) submitRequest(op *SubmitRequest) {
	w.submitHeader(op)
	w.payload(&op.Payload)
}

func (w *writer) submitHeader(op *SubmitRequest) {
	w.start("SubmitHeader")
	w.time("submitTimestamp", op.Submitted)
	w.originator(op.From)
	w.messageControl(&op.Control)
	w.recipient(op.To)
	w.end("SubmitHeader")
}

func (w *writer) submitClientMessage(op *SubmitClientMessage) {
	w.start("SubmitClientHeader")
	w.time("submitTimestamp", op.Submitted)
	w.start("ClientOriginator")
	w.attr("senderID", op.From.ID)
	w.optional("miscInfo", op.From.MiscInfo)
	w.end("ClientOriginator")
	w.start("ClientMessageControl")
	w.delivery(&op.Control)
	w.end("ClientMessageControl")
	w.recipient(op.To)
	w.end("SubmitClientHeader")
	w.payload(&op.Payload)
}

func (w *writer) submitClientResponse(op *SubmitClientResponse) {
	if op.Failure != nil {
		w.failure(op.Failure)
		return
	}
	w.start("ClientSuccess")
	detail := w.successAttributes(op.Success)
	w.attr("trackingNumber", op.TrackingNumber)
	w.text(detail)
	w.end("ClientSuccess")
}

func (w *writer) sendMsgMulti(op *SendMsgMulti) {
	if len(op.To) == 0 || len(op.To) > MaxRecipients {
		w.fail("a SendMsgMulti takes 1 to %d recipients, not %d", MaxRecipients, len(op.To))
	}
	w.start("MsgMultiHeader")
	w.time("submitTimestamp", op.Submitted)
	w.originator(op.From)
	w.start("MsgMultiControl")
	w.ids(op.Control.MessageID, op.Control.TransactionID)
	w.delivery(&op.Control)
	// Always written, because gateways disagree on the default.
	w.attr("allRecipsRequired", strconv.FormatBool(op.AllRecipientsRequired))
	w.end("MsgMultiControl")
	for _, to := range op.To {
		w.recipient(to)
	}
	w.end("MsgMultiHeader")
	w.payload(&op.Payload)
}

func (w *writer) sendMsgMultiResponse(op *SendMsgMultiResponse) {
	w.number("maxNumRecips", op.MaxRecipients)
	w.number("numValidRecips", op.ValidRecipients)
	w.number("numInvalidRecips", op.InvalidRecipients)
	w.outcome(op.Success, op.Failure)
	for _, failed := range op.Failed {
		w.start("FailedRecipient")
		w.attr("recipientID", failed.ID)
		w.errorAttributes(failed.Code, failed.Text)
		w.end("FailedRecipient")
	}
}

func (w *writer) clientQueryResponse(op *ClientQueryResponse) {
	w.seconds("minNextPollInterval", op.MinNextPoll)
	if w.insteadOfMessages(op.Failure, len(op.Messages)) {
		return
	}
	for _, message := range op.Messages {
		w.start("ClientMessage")
		switch m := message.(type) {
		case *MessageReply:
			w.start("ClientMessageReply")
			w.attrIf(m.IsChoice && w.version >= V12, "MCRMessageReply", "true")
			w.clientResponseHeader(&m.ResponseHeader)
			w.payload(&m.Payload)
			w.end("ClientMessageReply")
		case *StatusInfo:
			w.start("ClientStatusInfo")
			w.clientResponseHeader(&m.ResponseHeader)
			w.status(m)
			w.end("ClientStatusInfo")
		default:
			w.fail("a ClientQueryResponse cannot hold a %T", m)
		}
		w.end("ClientMessage")
	}
}

func (w *writer) pollForMessages(op *PollForMessages) {
	w.attr("pollerID", op.PollerID)
	w.optional("securityCode", op.SecurityCode)
	if op.ReceiptsOnly {
		w.number("maxMessagesInBatch", 0)
	} else if op.MaxMessages > 0 {
		w.number("maxMessagesInBatch", op.MaxMessages)
	}
	for _, receipt := range op.Received {
		w.start("MessageReceived")
		w.attr("sequenceNo", receipt.SequenceNo)
		w.outcome(receipt.Success, receipt.Failure)
		w.end("MessageReceived")
	}
}

func (w *writer) pollResponse(op *PollResponse) {
	w.seconds("minNextPollInterval", op.MinNextPoll)
	if w.insteadOfMessages(op.Failure, len(op.Messages)) {
		return
	}
	for _, message := range op.Messages {
		w.start("Message")
		w.attr("sequenceNo", message.SequenceNo)
		switch message.Operation.(type) {
		case *SubmitRequest, *MessageReply, *StatusInfo, *LookupResponse:
			w.operation(message.Operation)
		default:
			w.fail("a PollResponse cannot hold a %T", message.Operation)
		}
		w.end("Message")
	}
}

// insteadOfMessages writes a Failure or NoMessages if one is due, and says so.
func (w *writer) insteadOfMessages(f *Failure, messages int) bool {
	switch {
	case f != nil:
		w.failure(f)
	case messages == 0:
		w.start("NoMessages")
		w.end("NoMessages")
	default:
		return false
	}
	return true
}

func (w *writer) lookupSubscriber(op *LookupSubscriber) {
	w.originator(op.From)
	w.start("LookupMessageControl")
	w.ids(op.MessageID, op.TransactionID)
	w.optional("sendResponsesToID", op.SendResponsesTo)
	w.end("LookupMessageControl")
	w.recipient(op.To)
}

func (w *writer) lookupResponse(op *LookupResponse) {
	w.attr("responseToMessageID", op.ResponseTo)
	w.optional("transactionID", op.TransactionID)
	w.originator(op.From)
	w.recipient(op.To)
	if op.Failure != nil {
		w.failure(op.Failure)
		return
	}
	w.start("LookupData")
	w.number("maxMessageLength", op.MaxMessageLength)
	w.attr("mcrSupported", strconv.FormatBool(op.SupportsChoices))
	w.attr("canRespond", strconv.FormatBool(op.CanRespond))
	w.end("LookupData")
}

func (w *writer) deviceLocation(op *DeviceLocation) {
	w.originator(op.From)
	w.start("DeviceLocationControl")
	w.ids(op.MessageID, op.TransactionID)
	w.optional("sendResponsesToID", op.SendResponsesTo)
	w.enum("fixType", fixNames, uint8(op.Fix))
	w.end("DeviceLocationControl")
	w.recipient(op.To)
}

func (w *writer) deviceLocationResponse(op *DeviceLocationResponse) {
	w.attr("responseToMessageID", op.ResponseTo)
	w.optional("transactionID", op.TransactionID)
	w.originator(op.From)
	w.recipient(op.To)
	if op.Failure != nil {
		w.failure(op.Failure)
		return
	}
	w.start("LocationData")
	w.enum("status", locationNames, uint8(op.Location.Status))
	w.enum("fixType", fixNames, uint8(op.Location.Fix))
	w.time("fixTimeStamp", op.Location.Time)
	w.optional("longitude", op.Location.Longitude)
	w.optional("latitude", op.Location.Latitude)
	w.optional("altitude", op.Location.Altitude)
	w.end("LocationData")
}

func (w *writer) bindDomainAlias(op *BindDomainAlias) {
	if int(op.Action) >= len(bindNames) {
		w.fail("%d is not a BindAction", op.Action)
		return
	}
	w.start(bindNames[op.Action])
	w.attr("domainAlias", op.Alias)
	w.attrIf(op.Action == BindAdd || op.Action == BindModify, "deliverToURI", op.DeliverTo)
	if op.Action == BindChangeCode {
		w.attr("oldSecurityCode", op.SecurityCode)
		w.attr("newSecurityCode", op.NewSecurityCode)
	} else {
		w.attr("securityCode", op.SecurityCode)
	}
	w.end(bindNames[op.Action])
}

func (w *writer) listFlags(dtds, configuration bool) {
	w.attrIf(dtds && w.version == V11, "listDTDs", "yes")
	w.attrIf(configuration && w.version == V11, "listConfiguration", "yes")
}

func (w *writer) versionResponse(op *VersionResponse) {
	w.attr("responder", op.Responder)
	w.time("dateTimeOfRsp", op.Responded)
	w.optional("inquirer", op.Inquirer)
	w.time("dateTimeOfReq", op.Requested)
	w.time("invalidAfter", op.InvalidAfter)
	w.listFlags(op.ListDTDs, op.ListConfiguration)
	if op.Contact != (Contact{}) {
		w.start("ContactInfo")
		w.optional("email", op.Contact.Email)
		w.optional("phone", op.Contact.Phone)
		w.optional("www", op.Contact.WWW)
		w.optional("info", op.Contact.Info)
		w.end("ContactInfo")
	}
	if op.Failure != nil {
		w.failure(op.Failure)
		return
	}
	if len(op.DTDs) == 0 {
		w.fail("a VersionResponse needs a DTD or a Failure")
	}
	for _, dtd := range op.DTDs {
		w.start("DTDSupport")
		w.attr("dtdName", dtd.Name)
		w.optional("verToken", dtd.Token)
		w.enum("supportType", supportNames, uint8(dtd.Support))
		w.attrIf(dtd.Exceptions, "exceptions", "yes")
		w.time("supportUntil", dtd.Until)
		w.optional("replacement", dtd.Replacement)
		w.end("DTDSupport")
	}
}
