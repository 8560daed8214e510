package wctp

import (
	"slices"
	"strings"
	"time"
)

// SubmitRequestUpdate changes an earlier [SubmitRequest], in [IHE2] only. Its
// answer is a [Confirmation].
type SubmitRequestUpdate struct {
	Submitted time.Time
	From      Originator
	To        Recipient
	Control   Control // with a new MessageID
	// MessageToUpdate is the MessageID of the earlier request.
	MessageToUpdate string
	Action          UpdateAction
}

// Kind returns [KindSubmitRequestUpdate].
func (*SubmitRequestUpdate) Kind() Kind { return KindSubmitRequestUpdate }

func (*SubmitRequestUpdate) sealed() {}

// UpdateAction is what a [SubmitRequestUpdate] asks for.
type UpdateAction string

// The values of action.
const (
	UpdateCancel     UpdateAction = "CANCEL"
	UpdateEscalate   UpdateAction = "ESCALATE"
	UpdateDeescalate UpdateAction = "DEESCALATE"
)

var updateActions = []string{string(UpdateCancel), string(UpdateEscalate), string(UpdateDeescalate)}

func (p *parser) submitRequestUpdate(e *element) *SubmitRequestUpdate {
	h := p.submitHeader(e)
	update := p.required(p.required(e, "Payload"), "IHEPCDUpdate")
	target, action := p.required(update, "IHEPCDMessageToUpdate"), p.required(update, "IHEPCDUpdateAction")
	op := &SubmitRequestUpdate{
		Submitted: h.timestamp("submitTimestamp"),
		From:      p.originator(h),
		To:        recipient(p.optional(h, "Recipient")),
		Control:   p.control(p.controlElement(h)),

		MessageToUpdate: target.attr("messageToUpdate"),
	}
	if i := action.enum("action", updateActions); i >= 0 {
		op.Action = UpdateAction(updateActions[i])
	} else {
		p.invalid(action, "action is none of CANCEL, ESCALATE and DEESCALATE")
	}
	return op
}

func (w *writer) submitRequestUpdate(op *SubmitRequestUpdate) {
	if !slices.Contains(updateActions, string(op.Action)) {
		w.fail("%q is not an UpdateAction", op.Action)
	}
	w.submitHeader(&SubmitRequest{Submitted: op.Submitted, From: op.From, To: op.To, Control: op.Control})
	w.start("Payload")
	w.start("IHEPCDUpdate")
	w.emptyElement("IHEPCDMessageToUpdate", "messageToUpdate", op.MessageToUpdate)
	w.emptyElement("IHEPCDUpdateAction", "action", string(op.Action))
	w.end("IHEPCDUpdate")
	w.end("Payload")
}

// dialBack finds the first number at any depth, since IHE puts it in the MCR and
// NIST's validator beside it.
func dialBack(parent *element) string {
	for e := parent.first; e != nil; e = e.next {
		number := dialBack(e)
		if e.is("IHEPCDDialback") {
			number = e.word("String")
		}
		if number != "" {
			return number
		}
	}
	return ""
}

func (w *writer) dialBack(number string) {
	if number = strings.TrimSpace(number); number != "" && w.version >= IHE1 {
		w.emptyElement("IHEPCDDialback", "String", number)
	}
}

func (w *writer) emptyElement(name, attribute, value string) {
	w.start(name)
	w.attr(attribute, value)
	w.end(name)
}
