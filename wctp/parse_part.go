package wctp

import (
	"cmp"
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

// receipt finds a Success or Failure at any depth, since some pollers wrap it in
// the Confirmation with which they would answer a push.
func (p *parser) receipt(e *element) Receipt {
	receipt := Receipt{SequenceNo: e.word("sequenceNo")}
	if e.first != nil { // a bare receipt still says "received"
		receipt.Success, receipt.Failure = p.outcome(cmp.Or(e.parentOf("Failure"), e.parentOf("Success", "ClientSuccess"), e))
	}
	return receipt
}

// parentOf returns the element, at or below e, that has a child of one of the names, or nil.
func (e *element) parentOf(names ...string) *element {
	for child := e.first; child != nil; child = child.next {
		if child.is(names...) {
			return e
		}
		if parent := child.parentOf(names...); parent != nil {
			return parent
		}
	}
	return nil
}
