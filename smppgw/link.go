// Package smppgw sends pages as SMS through an SMSC, as an SMPP 3.4 client, and
// passes the receipts and texts that come back to the bridge.
package smppgw

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/session"
)

// throttleTries is how often a part is offered before its page goes back to the queue.
const throttleTries = 10

var errNoNumber = errors.New("an SMS address is a phone number of 1 to 20 digits")

// A Link is a bridge.Link to one account at an SMSC. Send needs Run to be running.
type Link struct {
	config    LinkConfig
	log       *slog.Logger
	dial      func(ctx context.Context, network, address string) (net.Conn, error)
	tls       *tls.Config
	composer  *composer
	abilities bridge.Abilities
	classes   map[pdu.Status]statusClass
	pacer     *session.Pacer
	// binds starts with the one that sends.
	binds       []*bind
	interrupted interrupted
}

// NewLink returns a link that has not yet connected. The logger may be nil.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	l := &Link{
		config: config, log: cmp.Or(log, slog.New(slog.DiscardHandler)), dial: new(net.Dialer).DialContext,
		composer: newComposer(config), classes: map[pdu.Status]statusClass{}, pacer: session.NewPacer(config.Rate),
	}
	if config.TLS {
		settings, err := trust.Client(config.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		settings.ServerName = mistakes.Host(config.Address)
		l.tls = settings
	}
	switch config.Bind {
	case "pair":
		l.binds = []*bind{newBind(l, pdu.BindTransmitter), newBind(l, pdu.BindReceiver)}
	case "transmitter":
		l.binds = []*bind{newBind(l, pdu.BindTransmitter)}
	default:
		l.binds = []*bind{newBind(l, pdu.BindTransceiver)}
	}
	for _, list := range config.overrides() {
		for _, status := range list.statuses {
			l.classes[pdu.Status(status)] = list.class
		}
	}
	l.abilities = bridge.Abilities{Segments: l.composer.segments, MaxData: cmp.Or(config.MaxData, 399)}
	if config.NoUCS2 {
		l.abilities.Carries = l.composer.alphabet.Has
	}
	// A phone cannot answer a name.
	if _, isNumber := phoneNumber(config.Source); config.Bind != "transmitter" && (isNumber || config.Source == "") {
		l.abilities.Replies = bridge.ByAddress
	}
	return l, nil
}

// Abilities says what can be sent to a phone number.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	digits, ok := phoneNumber(address)
	if !ok {
		return bridge.Abilities{}, errNoNumber
	}
	abilities := l.abilities
	abilities.Address = digits
	return abilities, nil
}

// Window is how many pages may be under way. Each has one part open at a time.
func (l *Link) Window() int { return cmp.Or(l.config.Window, 10) }

// Send submits the parts of a page in order, connecting first if need be. After
// the SMSC has put a part off, the next attempt goes on from that part.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	sent := l.interrupted.take(page)
	parts, failure := l.composer.compose(page, &sent)
	if failure != nil {
		return bridge.Result{}, failure
	}
	place := session.Place{Began: time.Now()}
	if page.Message != nil {
		place.Priority = int(page.Message.Priority)
	}
	for _, part := range parts[len(sent.ids):] {
		id, failure := l.submit(ctx, page, part, place)
		if failure == nil {
			sent.ids = append(sent.ids, id)
			continue
		}
		if len(sent.ids) == 0 {
			return bridge.Result{}, failure
		}
		failure.Text += fmt.Sprintf(", after it took %d of %d parts", len(sent.ids), len(parts))
		if failure.Class == bridge.LinkDown || ctx.Err() != nil {
			failure.Class = bridge.Unknown
		} else if failure.Class == bridge.Temporary {
			l.interrupted.keep(page, sent)
		}
		return bridge.Result{}, failure
	}
	return l.result(page, sent.ids), nil
}

// result names the receipts to come.
func (l *Link) result(page *bridge.Outbound, ids []string) bridge.Result {
	result := bridge.Result{OneReceipt: l.config.Receipts == "any"}
	if !l.composer.receipts {
		return result
	}
	for _, id := range ids {
		ref := canonicalID(id)
		if ref == "" {
			// It still counts, so that the other parts' receipts do not stand for it.
			ref, result.Note = "missing from "+page.Token, "the SMSC gave no usable id, so a receipt cannot be matched"
		}
		result.Refs = append(result.Refs, ref)
	}
	return result
}

// submit sends one part, again after a pause if the SMSC says it came too fast.
func (l *Link) submit(ctx context.Context, page *bridge.Outbound, part []byte, place session.Place) (id string, failure *bridge.Error) {
	for try := 1; ; try++ {
		var response session.Response
		s, err := l.binds[0].await(ctx)
		if err == nil {
			response, err = s.Submit(ctx, part, place)
		}
		switch {
		case err == nil && response.Status == pdu.OK:
			return response.ID, nil
		case errors.Is(err, errUnbound):
			return "", &bridge.Error{Class: bridge.LinkDown, Text: "the SMSC cannot be reached", Err: err}
		case errors.Is(err, session.ErrUnanswered):
			return "", &bridge.Error{Class: bridge.Unknown, Text: "the SMSC did not answer", Err: err}
		case err != nil && ctx.Err() != nil:
			return "", &bridge.Error{Class: bridge.Temporary, Text: "the attempt was called off", Err: err}
		case err != nil:
			return "", &bridge.Error{Class: bridge.LinkDown, Text: "the connection to the SMSC was lost", Err: err}
		case l.classOf(response.Status) == throttled:
			l.pacer.Pause(l.config.ThrottlePause.Or(time.Second))
			if try < throttleTries {
				continue
			}
		case response.Status == pdu.NotBound:
			s.Close()
		}
		return "", l.refusal(response.Status, page)
	}
}

// Check binds and unbinds. Where Run is already bound it sends a keepalive
// instead, since an account may allow only one bind.
func (l *Link) Check(ctx context.Context) error {
	for _, b := range l.binds {
		if s := b.live(); s != nil {
			if err := s.Ping(ctx); err != nil {
				return err
			}
			continue
		}
		s, err := b.open(ctx, func(_ *pdu.Message, _ error, answer func(pdu.Status)) { answer(pdu.TryAgain) })
		if err != nil {
			return err
		}
		s.Close()
	}
	return nil
}

// Run keeps the link bound, and reports receipts and texts, until ctx ends.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	if len(l.config.Password) > 8 {
		l.log.Warn("the password has more than the 8 characters that SMPP allows; it is sent whole")
	}
	in := newInbound(ctx, l, reporter)
	var running sync.WaitGroup
	running.Go(in.sweep)
	state := bindState{report: reporter.SetState}
	running.Go(func() { l.binds[0].keep(ctx, in.deliver, state.setSender) })
	for _, receiver := range l.binds[1:] {
		running.Go(func() { receiver.keep(ctx, in.deliver, state.setReceiver) })
	}
	running.Wait()
	in.queues.wait()
}
