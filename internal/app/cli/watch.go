package cli

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/wctp"
)

// The pause between queries doubles from the first of these to the second,
// unless the gateway asks for longer.
const (
	firstPause   = 250 * time.Millisecond
	longestPause = 2 * time.Second
)

// A watch follows one page by ClientQuery.
type watch struct {
	client     *wctp.Client
	query      *wctp.ClientQuery
	wantsReply bool
	print      func(sendLine) error

	// printed counts each piece of news, since most gateways repeat it all in
	// every answer, and some give only what is new.
	printed            map[news]int
	delivered, replied bool
	failure            error
	// trouble is why the latest query got no answer.
	trouble error
	// asked is the gateway's minNextPollInterval.
	asked time.Duration
}

type news struct {
	sendLine
	at int64
}

// follow returns nil once the page is delivered or, if that is wanted, answered.
func (w *watch) follow(ctx context.Context, timeout time.Duration) error {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	w.printed = map[news]int{}
	for pause := firstPause; limited.Err() == nil; pause = min(2*pause, longestPause) {
		if err := cmp.Or(w.ask(limited), w.failure); err != nil {
			return err
		}
		if w.replied || w.delivered && !w.wantsReply {
			return nil
		}
		select {
		case <-time.After(max(pause, w.asked)):
		case <-limited.Done():
		}
	}
	if ctx.Err() != nil {
		return errors.New("interrupted: " + w.known())
	}
	return errors.Join(fmt.Errorf("gave up after %s: %s", timeout, w.known()), w.print(sendLine{Event: eventTimeout, Text: w.known()}))
}

// ask queries once and prints what is new. Its error ends the watch.
func (w *watch) ask(ctx context.Context) error {
	// Not Client.Query, which drops the interval that comes with a refusal.
	document, err := w.client.Do(ctx, &wctp.Document{Version: w.client.Version, Operation: w.query})
	if err != nil {
		if ctx.Err() == nil {
			w.trouble = err
		}
		return nil
	}
	answer, ok := document.Operation.(*wctp.ClientQueryResponse)
	if ok {
		w.asked = answer.MinNextPoll
	}
	refusal, refused := errors.AsType[*wctp.Failure](document.Err())
	switch {
	case refused && refusal.Code/100 == 6: // the gateway is busy
		w.trouble = fmt.Errorf("%d %s", refusal.Code, reason(refusal))
		return nil
	case refused:
		return fmt.Errorf("the gateway accepted the page, but will not say what became of it: %d %s", refusal.Code, printable(reason(refusal)))
	case !ok:
		return fmt.Errorf("the gateway accepted the page, but answers a query about it with a %s", document.Operation.Kind())
	}
	w.trouble = nil
	return w.take(answer.Messages)
}

func (w *watch) take(messages []wctp.Operation) error {
	seen := map[news]int{}
	for _, message := range messages {
		item := newsOf(message)
		if seen[item]++; seen[item] <= w.printed[item] {
			continue
		}
		w.printed[item]++
		switch item.Event {
		case eventDelivered, eventRead:
			w.delivered = true
		case eventReply:
			w.replied = true
		case eventFailed:
			w.failure = errors.Join(w.failure, errors.New(printable(fmt.Sprintf("the page to %s failed: %d %s", cmp.Or(item.From, w.query.RecipientID), item.Code, item.Text))))
		}
		if err := w.print(item.sendLine); err != nil {
			return err
		}
	}
	return nil
}

func newsOf(message wctp.Operation) news {
	var line sendLine
	var header wctp.ResponseHeader
	switch m := message.(type) {
	case *wctp.MessageReply:
		header, line = m.ResponseHeader, sendLine{Event: eventReply, Text: m.Payload.Text, Data: base64.StdEncoding.EncodeToString(m.Payload.Data)}
	case *wctp.StatusInfo:
		header, line = m.ResponseHeader, sendLine{Event: strings.ToLower(string(m.Notification))}
		if m.Failure != nil {
			line = sendLine{Event: eventFailed, Code: int(m.Failure.Code), Text: reason(m.Failure)}
		}
	}
	line.From = header.From.ID
	return news{line, header.Responded.UnixMilli()}
}

// known says where the page stands when the watch ends without its answer.
func (w *watch) known() string {
	known := "the gateway accepted the page, and has reported neither delivery nor failure. " +
		"It may still be waiting, or may have arrived: a page sent by TAP or mail is not confirmed"
	if w.delivered {
		known = "the page was delivered, and nobody has replied"
	} else if w.wantsReply {
		known += ", and a one-way pager cannot reply"
	}
	if w.trouble != nil {
		known += ". The last query failed: " + printable(w.trouble.Error())
	}
	if w.asked > longestPause {
		known += fmt.Sprintf(". The gateway may be asked only every %s", w.asked)
	}
	return known
}
