package snpp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
)

const (
	// maxText keeps MESS within a line of 512 bytes, and under the length at which
	// one large carrier is said to cut a page without a word.
	maxText = 490

	firstRetry = time.Second
	lastRetry  = time.Minute
)

// A Link is a bridge.Link to a carrier's SNPP server. Each page has a connection of its own.
type Link struct {
	config LinkConfig
	log    *slog.Logger
	tls    *tls.Config
	dial   func(ctx context.Context, network, address string) (net.Conn, error)
	// fell tells Run that a page could not reach the server.
	fell chan struct{}
}

// NewLink checks the configuration and returns a link. The logger may be nil.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	l := &Link{config: config, log: cmp.Or(log, slog.New(slog.DiscardHandler)), dial: new(net.Dialer).DialContext, fell: make(chan struct{}, 1)}
	if config.usesTLS() {
		var err error
		if l.tls, err = trust.Client(config.CAFile); err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		l.tls.ServerName = mistakes.Host(config.Address)
	}
	return l, nil
}

func (l *Link) timeout() time.Duration { return l.config.Timeout.Or(30 * time.Second) }

// Abilities says which characters, and how many, reach a pager in one page.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	if !isWord(address) {
		return bridge.Abilities{}, fmt.Errorf("a pager id is 1 to %d printable ASCII characters, with no space", maxWord)
	}
	abilities := bridge.Abilities{Address: address, MaxLength: maxText, Carries: l.carriesText}
	if l.config.Numeric.Match(address) {
		abilities.Carries = func(r rune) bool { return strings.ContainsRune("0123456789 -", r) }
	}
	return abilities, nil
}

func (l *Link) carriesText(r rune) bool {
	return r >= ' ' && r <= '~' || r == '\n' && l.config.hasLevel2()
}

// pin is the code that the sender gave for this pager, if it may be passed on.
func (l *Link) pin(page *bridge.Outbound) string {
	if page.Message == nil || page.Response != nil || !l.config.hasLevel2() || !l.config.sendsSecrets() || !isWord(page.Message.RelayCode) {
		return ""
	}
	return page.Message.RelayCode
}

// Window is how many connections may be open.
func (l *Link) Window() int { return cmp.Or(l.config.Window, 4) }

// Check connects, logs in and quits.
func (l *Link) Check(ctx context.Context) error {
	c, err := l.call(ctx)
	if err == nil {
		c.hangUp()
	}
	return err
}

// Run tries the server at the start, and for as long as it cannot be reached.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	for backoff := firstRetry; ; {
		err := l.Check(ctx)
		if ctx.Err() != nil {
			return
		}
		if reporter.SetState(err); err == nil {
			backoff = firstRetry
			select {
			case <-l.fell:
			case <-ctx.Done():
			}
		}
		select {
		case <-time.After(backoff):
			backoff = min(2*backoff, lastRetry)
		case <-ctx.Done():
			return
		}
	}
}

// Send hands over one page.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	if failure := l.vet(page); failure != nil {
		return bridge.Result{}, failure
	}
	c, err := l.call(ctx)
	if err != nil {
		return bridge.Result{}, l.unreached(ctx, err)
	}
	defer c.hangUp()
	note, err := c.draft(page)
	if err != nil {
		return bridge.Result{}, notTaken(ctx, err)
	}
	switch err := c.command("SEND", "", codeOK); {
	case err == nil:
		return bridge.Result{Note: note}, nil
	case errors.Is(err, errOutOfStep), codeOf(err)/100 == codeClosing/100, codeOf(err)/100 == codeRefused/100:
		return bridge.Result{}, notTaken(ctx, err)
	default:
		return bridge.Result{}, &bridge.Error{Class: bridge.Unknown, Text: "the SNPP server may or may not have the page", Err: err}
	}
}

// vet refuses what does not fit the Abilities, since a line break in it would start a command.
func (l *Link) vet(page *bridge.Outbound) *bridge.Error {
	refuse := func(cause bridge.Cause, text string) *bridge.Error {
		return &bridge.Error{Class: bridge.Permanent, Cause: cause, Text: text}
	}
	switch abilities, err := l.Abilities(page.Address); {
	case err != nil:
		return refuse(bridge.UnknownRecipient, err.Error())
	case page.Body.Binary():
		return refuse(bridge.NoBinary, "an SNPP server takes only text")
	case strings.ContainsFunc(page.Body.Text, func(r rune) bool { return !abilities.Carries(r) }):
		return refuse(bridge.Unsupported, "the text has a character that this pager cannot show")
	case len(page.Body.Text) > maxText:
		return refuse(bridge.TooLong, fmt.Sprintf("the text is over the link's limit of %d characters", maxText))
	}
	return nil
}

func calledOff(ctx context.Context) *bridge.Error {
	return &bridge.Error{Class: bridge.Temporary, Text: "the attempt was stopped before the page left", Err: ctx.Err()}
}

func (l *Link) unreached(ctx context.Context, err error) *bridge.Error {
	if ctx.Err() != nil {
		return calledOff(ctx)
	}
	select {
	case l.fell <- struct{}{}:
	default:
	}
	if codeOf(err) != 0 {
		return &bridge.Error{Class: bridge.LinkDown, Text: "the SNPP server turned the bridge away", Err: err}
	}
	return &bridge.Error{Class: bridge.LinkDown, Text: "the SNPP server cannot be reached", Err: err}
}

// notTaken explains a page that certainly did not leave.
func notTaken(ctx context.Context, err error) *bridge.Error {
	o, objected := errors.AsType[*objection](err)
	switch {
	case objected && (o.code == codeRefused || o.code == codeTooMany):
		cause := bridge.Rejected
		if o.step == "PAGE" {
			cause = bridge.UnknownRecipient
		}
		return &bridge.Error{Class: bridge.Permanent, Cause: cause, Text: "the SNPP server refused the page: " + o.Error()}
	case objected && o.code == codeTrouble:
		return &bridge.Error{Class: bridge.Temporary, Text: "the SNPP server cannot take the page now: " + o.Error()}
	case ctx.Err() != nil:
		return calledOff(ctx)
	}
	// The fault may be the server's or this page's. The bridge finds out by trying others.
	return &bridge.Error{Class: bridge.LinkDown, Cause: bridge.Rejected, Text: "the SNPP server did not take the page", Err: err}
}
