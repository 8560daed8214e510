package wctp

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
)

// choiceNames may stand in an MCR or, as some senders put them, beside the text.
var choiceNames = []string{"Choice", "ChoicePair", "SendChoice", "ReplyChoice"}

func (p *parser) payload(operation *element) Payload {
	holder := p.required(operation, "Payload")
	payload := Payload{DialBack: dialBack(holder)}
	body := p.required(holder, "Alphanumeric", "MCR", "TransparentData")
	switch {
	case body.is("TransparentData"):
		p.refuseStrayText(holder, "TransparentData")
		return Payload{Data: p.data(body), FLEXSuite: equalFold(body.word("type"), "FLEXSuite")}
	case body.is("MCR"):
		payload.Choices = p.choices(body, "MessageText", "Alphanumeric")
		payload.Text = p.required(body, "MessageText", "Alphanumeric").text
	default:
		payload.Text = body.text
	}
	if payload.Choices = append(payload.Choices, p.choices(holder, "Alphanumeric", "MCR")...); len(payload.Choices) > MaxChoices {
		p.invalid(holder, fmt.Sprintf("more than %d choices", MaxChoices))
	}
	if strings.TrimSpace(payload.Text) == "" && (holder.hasAttachedText() || body.hasAttachedText()) {
		p.invalid(holder, "the payload has an attachment, and no text of its own")
	}
	return payload
}

// refuseStrayText fails if a part of a payload holds words outside its known
// children and its attachments. Passing over them could drop some of the page.
func (p *parser) refuseStrayText(parent *element, known ...string) {
	const reason = "the payload has text outside the elements meant for it"
	if parent.stray {
		p.invalid(parent, reason)
	}
	for e := parent.first; e != nil; e = e.next {
		if !e.is(known...) && !e.isAttachment() && e.hasText() {
			p.invalid(e, reason)
		}
	}
}

func (e *element) hasText() bool { return e.stray || strings.TrimSpace(e.text) != "" }

func (e *element) hasAttachedText() bool {
	for child := e.first; child != nil; child = child.next {
		if child.isAttachment() && child.hasText() {
			return true
		}
	}
	return false
}

// isAttachment reports whether an element says that it is no part of the text:
// it is one of IHE's, belongs to another namespace, or holds encoded bytes.
func (e *element) isAttachment() bool {
	return hasPrefixFold(e.name, "IHE") || e.name == "" && (e.prefixed || e.attr("xmlns") != "") ||
		!e.is("TransparentData") && equalFold(e.word("encoding"), "base64")
}

// choices reads those among an element's children, which may also have the other names.
func (p *parser) choices(parent *element, others ...string) (choices []Choice) {
	p.refuseStrayText(parent, slices.Concat(choiceNames, others)...)
	for e := parent.first; e != nil; e = e.next {
		switch {
		case e.is("Choice", "SendChoice"):
			choice := Choice{Text: e.text}
			if e.next != nil && e.next.is("ReplyChoice") { // a pair without its wctp-ChoicePair
				choice.Reply = e.next.text
			}
			choices = append(choices, choice)
		case e.is("ChoicePair"):
			p.refuseStrayText(e, "SendChoice", "Choice", "ReplyChoice")
			var choice Choice
			if shown := p.optional(e, "SendChoice", "Choice"); shown != nil {
				choice.Text = shown.text
			}
			if reply := p.optional(e, "ReplyChoice"); reply != nil {
				choice.Reply = reply.text
			}
			choices = append(choices, choice)
		}
	}
	return choices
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
