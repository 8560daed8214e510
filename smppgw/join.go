package smppgw

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const (
	partPrefix = "part/"
	// maxPartSize is well above what one SMS holds.
	maxPartSize = 1024
	sweepLimit  = 10000
)

// A part is a piece of a phone's long text, kept on the shelf until the rest comes.
type part struct {
	From     string       `json:"from"`
	Total    byte         `json:"total"`
	Number   byte         `json:"number"`
	Alphabet sms.Alphabet `json:"alphabet"`
	Data     []byte       `json:"data"`
	At       time.Time    `json:"at"`
	// text is the start of the key, which all parts of one text share.
	text string
}

func textKey(from, to string, place sms.Place) string {
	return fmt.Sprintf("%s%x/%x/%d/%d/", partPrefix, from, to, place.Reference, place.Total)
}

func (p part) key() string { return fmt.Sprintf("%s%03d", p.text, p.Number) }

func (in *inbound) joinTimeout() time.Duration { return in.link.config.JoinTimeout.Or(5 * time.Minute) }

// shelved returns parts in order of text and number.
func (in *inbound) shelved(prefix string, limit int) ([]part, error) {
	notes, err := in.reporter.Shelf().List(in.ctx, prefix, limit)
	if err != nil {
		return nil, err
	}
	parts := make([]part, len(notes))
	for i, note := range notes {
		parts[i].text = note.Key[:strings.LastIndex(note.Key, "/")+1]
		if err := json.Unmarshal(note.Value, &parts[i]); err != nil {
			return nil, fmt.Errorf("the stored %s is damaged: %w", note.Key, err)
		}
	}
	return parts, nil
}

// join shelves a part, and passes the text on once it is whole.
func (in *inbound) join(text string, p part) error {
	if len(p.Data) > maxPartSize {
		return &bridge.Refusal{Cause: bridge.TooLong, Text: fmt.Sprintf("a part of a text has at most %d bytes", maxPartSize)}
	}
	p.text, p.At = text, time.Now()
	parts, err := in.shelved(text, sms.MaxParts)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(parts, func(old part) bool { return old.Number == p.Number }); i >= 0 {
		if bytes.Equal(parts[i].Data, p.Data) {
			p.At = parts[i].At
		} else if err := in.release(parts); err != nil && !isRefusal(err) { // the reference is in use for a new text
			return err
		}
	}
	value, err := json.Marshal(p)
	if err != nil {
		return err
	}
	if err := in.reporter.Shelf().Put(in.ctx, p.key(), value); err != nil {
		return err
	}
	// Listed afresh, since another node may have taken the other parts.
	if parts, err = in.shelved(text, sms.MaxParts); err != nil || len(parts) < int(p.Total) {
		return err
	}
	return in.release(parts)
}

// release passes on the parts of one text, and takes them off the shelf.
func (in *inbound) release(parts []part) error {
	// The Ref lets the bridge drop the text if a crash has it released twice.
	reply := bridge.Reply{From: parts[0].From, Body: joined(parts), Ref: "sms-" + strconv.FormatInt(parts[0].At.UnixNano(), 36)}
	err := in.reporter.Reply(in.ctx, reply)
	if err != nil && !isRefusal(err) {
		return err
	}
	keys := make([]string, len(parts))
	for i, p := range parts {
		keys[i] = p.key()
	}
	return cmp.Or(in.reporter.Shelf().Delete(in.ctx, keys...), err)
}

// joined decodes neighbouring parts together, since a character may straddle
// two, and marks each gap.
func joined(parts []part) bridge.Body {
	total := int(parts[0].Total)
	if slices.ContainsFunc(parts, func(p part) bool { return p.Alphabet == sms.Binary }) {
		if len(parts) < total {
			return bridge.Body{Text: fmt.Sprintf("[binary data: only %d of %d parts arrived]", len(parts), total)}
		}
		var data []byte
		for _, p := range parts {
			data = append(data, p.Data...)
		}
		return bridge.Body{Data: data}
	}
	var text strings.Builder
	for number := 1; number <= total; {
		if len(parts) == 0 || int(parts[0].Number) != number {
			fmt.Fprintf(&text, " [part %d of %d missing] ", number, total)
			number++
			continue
		}
		var run []byte
		alphabet := parts[0].Alphabet
		for len(parts) > 0 && int(parts[0].Number) == number && parts[0].Alphabet == alphabet {
			run, parts, number = append(run, parts[0].Data...), parts[1:], number+1
		}
		text.WriteString(alphabet.Decode(run))
	}
	return bridge.Body{Text: text.String()}
}

// sweep releases the texts whose other parts have not come in time, until Run ends.
func (in *inbound) sweep() {
	for {
		select {
		case <-time.After(max(in.joinTimeout()/10, time.Second)):
		case <-in.ctx.Done():
			return
		}
		parts, err := in.shelved(partPrefix, sweepLimit)
		if err != nil && in.ctx.Err() == nil {
			in.link.log.Error("the parts of long texts could not be read", "cause", err)
		}
		overdue := slices.DeleteFunc(parts, func(p part) bool { return !in.overdue(p) })
		for _, p := range slices.CompactFunc(overdue, func(a, b part) bool { return a.text == b.text }) {
			in.queue(phoneKey(p.From), func(pdu.Status) {}, func() error {
				parts, err := in.shelved(p.text, sms.MaxParts)
				if err != nil || !slices.ContainsFunc(parts, in.overdue) {
					return err
				}
				return in.release(parts)
			})
		}
	}
}

func (in *inbound) overdue(p part) bool { return time.Since(p.At) >= in.joinTimeout() }
