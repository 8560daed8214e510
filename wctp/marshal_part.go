package wctp

import (
	"cmp"
	"encoding/base64"
	"strings"
)

// The longest that SkyTel's gateway, and so its clients, allow.
const (
	maxErrorText     = 128
	maxFailureDetail = 254
)

func (w *writer) originator(from Originator) {
	w.start("Originator")
	w.attr("senderID", from.ID)
	w.optional("securityCode", from.SecurityCode)
	w.optional("miscInfo", from.MiscInfo)
	w.end("Originator")
}

func (w *writer) recipient(to Recipient) {
	w.start("Recipient")
	w.attr("recipientID", to.ID)
	w.optional("authorizationCode", to.AuthorizationCode)
	w.end("Recipient")
}

func (w *writer) messageControl(c *Control) {
	w.start("MessageControl")
	w.ids(c.MessageID, c.TransactionID)
	w.delivery(c)
	w.end("MessageControl")
}

func (w *writer) ids(message, transaction string) {
	w.attr("messageID", message)
	w.optional("transactionID", transaction)
}

// delivery writes the attributes that all controls of a page share.
func (w *writer) delivery(c *Control) {
	w.optional("sendResponsesToID", c.SendResponsesTo)
	w.attrIf(c.NoResponse, "allowResponse", "false")
	w.attrIf(c.NotifyQueued, "notifyWhenQueued", "true")
	w.attrIf(c.NotifyDelivered, "notifyWhenDelivered", "true")
	w.attrIf(c.NotifyRead, "notifyWhenRead", "true")
	w.attrIf(c.Priority > PriorityNormal, "deliveryPriority", "HIGH")
	w.attrIf(c.Priority < PriorityNormal, "deliveryPriority", "LOW")
	w.time("deliveryAfter", c.DeliverAfter)
	w.time("deliveryBefore", c.DeliverBefore)
	w.attrIf(c.Preformatted, "preformatted", "true")
	w.attrIf(c.NoTruncation, "allowTruncation", "false")
}

func (w *writer) responseHeader(h *ResponseHeader) {
	w.start("ResponseHeader")
	w.attr("responseToMessageID", h.ResponseTo)
	w.time("responseTimestamp", h.Responded)
	w.time("respondingToTimestamp", h.RespondingTo)
	w.optional("onBehalfOfRecipientID", h.OnBehalfOf)
	w.originator(h.From)
	w.messageControl(&h.Control)
	w.recipient(h.To)
	w.end("ResponseHeader")
}

func (w *writer) clientResponseHeader(h *ResponseHeader) {
	w.start("ClientResponseHeader")
	w.time("responseTimestamp", h.Responded)
	w.time("respondingToTimestamp", h.RespondingTo)
	w.originator(h.From)
	w.recipient(h.To)
	w.end("ClientResponseHeader")
}

func (w *writer) status(op *StatusInfo) {
	if op.Failure != nil {
		w.failure(op.Failure)
		return
	}
	if !op.Notification.known() {
		w.fail("a StatusInfo needs a Failure, or a Notification of Queued, Delivered or Read")
	}
	w.start("Notification")
	w.attr("type", string(op.Notification))
	w.end("Notification")
}

func (w *writer) outcome(s Success, f *Failure) {
	if f != nil {
		w.failure(f)
		return
	}
	w.start("Success")
	w.text(w.successAttributes(s))
	w.end("Success")
}

// successAttributes returns the element's content, which is never blank: one
// client crashes on that.
func (w *writer) successAttributes(s Success) (detail string) {
	code := cmp.Or(s.Code, CodeAcknowledged)
	if code/100 != 2 {
		w.fail("%d is not a code of success", code)
	}
	text := cmp.Or(strings.TrimSpace(s.Text), code.Text())
	w.number("successCode", int(code))
	w.attr("successText", text)
	return cmp.Or(strings.TrimSpace(s.Detail), text)
}

func (w *writer) failure(f *Failure) {
	w.start("Failure")
	text := w.errorAttributes(f.Code, f.Text)
	w.text(clip(cmp.Or(strings.TrimSpace(f.Detail), text), maxFailureDetail))
	w.end("Failure")
}

// errorAttributes returns the text at its full length.
func (w *writer) errorAttributes(code Code, text string) string {
	text = cmp.Or(strings.TrimSpace(text), code.Text())
	w.number("errorCode", int(code))
	w.attr("errorText", clip(text, maxErrorText))
	return text
}

func clip(s string, characters int) string {
	for i := range s {
		if characters == 0 {
			return strings.TrimSpace(s[:i])
		}
		characters--
	}
	return s
}

func (w *writer) payload(p *Payload) {
	w.start("Payload")
	switch {
	case p.Data != nil:
		w.data(p)
	case len(p.Choices) > 0:
		w.question(p)
	default:
		w.textElement("Alphanumeric", p.Text)
	}
	w.end("Payload")
}

func (w *writer) data(p *Payload) {
	if p.Text != "" || len(p.Choices) > 0 {
		w.fail("a payload cannot hold both data and text")
	}
	w.start("TransparentData")
	switch {
	case !p.FLEXSuite:
		w.attr("type", "OPAQUE")
	case w.version == V11:
		w.attr("type", "FLEXsuite")
	default:
		w.attr("type", "FLEXSuite")
	}
	w.attr("encoding", "base64")
	w.closeTag()
	w.buf = base64.StdEncoding.AppendEncode(w.buf, p.Data)
	w.end("TransparentData")
}

func (w *writer) question(p *Payload) {
	if len(p.Choices) > MaxChoices {
		w.fail("a payload takes at most %d choices, not %d", MaxChoices, len(p.Choices))
	}
	w.start("MCR")
	w.textElement("MessageText", p.Text)
	for _, choice := range p.Choices {
		if choice.Reply == "" || w.version < V12 {
			w.textElement("Choice", choice.Text)
			continue
		}
		w.start("ChoicePair")
		w.textElement("SendChoice", choice.Text)
		w.textElement("ReplyChoice", choice.Reply)
		w.end("ChoicePair")
	}
	w.dialBack(p.DialBack)
	w.end("MCR")
}
