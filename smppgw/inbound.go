package smppgw

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// inbound takes what the SMSC delivers during one Run.
type inbound struct {
	ctx      context.Context
	link     *Link
	reporter bridge.Reporter
	queues   queues
}

func newInbound(ctx context.Context, link *Link, reporter bridge.Reporter) *inbound {
	return &inbound{ctx: ctx, link: link, reporter: reporter, queues: queues{byKey: map[string][]job{}}}
}

func (in *inbound) deliver(m *pdu.Message, err error, answer func(pdu.Status)) {
	switch {
	case err != nil:
		answer(in.status(&bridge.Refusal{Text: err.Error()}))
	case isReceipt(m):
		receipt, id := in.link.readReceipt(m)
		if id == "" {
			in.link.log.Warn("a receipt names no message")
			answer(pdu.OK)
			return
		}
		in.queue("receipt "+id, answer, func() error { return in.reporter.Receipt(in.ctx, receipt) })
	case m.Class&pdu.TypeMask == pdu.TypeText, m.Class&pdu.TypeMask == pdu.TypeUserAck:
		from, isNumber := fullNumber(m.Source, in.link.config.CountryCode)
		if !isNumber {
			from = strings.ToValidUTF8(m.Source.Value, "?")
		}
		in.queue(phoneKey(from), answer, func() error { return in.text(from, m) })
	default:
		in.link.log.Warn("a message from the SMSC is neither a text nor a receipt", "esm_class", fmt.Sprintf("0x%02X", m.Class))
		answer(pdu.OK)
	}
}

func phoneKey(from string) string { return "phone " + from }

func (in *inbound) queue(key string, answer func(pdu.Status), store func() error) {
	in.queues.add(key, job{store: func() pdu.Status { return in.status(store()) }, answer: answer})
}

// status is what to tell the SMSC after trying to store its message.
func (in *inbound) status(err error) pdu.Status {
	if err == nil {
		return pdu.OK
	}
	if refusal, refused := errors.AsType[*bridge.Refusal](err); refused {
		// The bridge's own words may quote the text.
		in.link.log.Warn("a message from the SMSC was refused", "cause", cmp.Or(string(refusal.Cause), refusal.Text))
		return pdu.NeverAgain
	}
	if in.ctx.Err() == nil {
		in.link.log.Error("a message from the SMSC could not be stored, and will be tried again", "cause", err)
	}
	return pdu.TryAgain
}

func isRefusal(err error) bool {
	_, refused := errors.AsType[*bridge.Refusal](err)
	return refused
}

// text passes on a phone's text, or keeps it if it is part of a longer one.
func (in *inbound) text(from string, m *pdu.Message) (err error) {
	place, data := sarPlace(m), m.Content()
	if m.Class&pdu.HasHeader != 0 {
		var inHeader sms.Place
		if inHeader, data, err = sms.CutHeader(data); err != nil {
			return &bridge.Refusal{Text: err.Error()}
		}
		if inHeader.IsPart() {
			place = inHeader
		}
	}
	p := part{From: from, Total: place.Total, Number: place.Number, Data: data, Alphabet: sms.ForCoding(m.Coding, in.link.composer.standard())}
	if place.IsPart() {
		return in.join(textKey(from, m.Destination.Value, place), p)
	}
	reply := bridge.Reply{From: from, Body: bridge.Body{Data: data}}
	if p.Alphabet != sms.Binary {
		reply.Body = bridge.Body{Text: p.Alphabet.Decode(data)}
	}
	return in.reporter.Reply(in.ctx, reply)
}

func sarPlace(m *pdu.Message) sms.Place {
	reference, total, number := m.Option(pdu.SARReference), m.Option(pdu.SARTotal), m.Option(pdu.SARNumber)
	if len(reference) != 2 || len(total) != 1 || len(number) != 1 {
		return sms.Place{}
	}
	return sms.Place{Reference: binary.BigEndian.Uint16(reference), Total: total[0], Number: number[0]}
}
