package smtpgw

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/compose"
)

// A Link sends pages and responses as mail, through a relay. It opens one
// connection for each mail, and implements bridge.Link.
type Link struct {
	config  LinkConfig
	sender  linkSender
	tls     *tls.Config
	tokens  *oauth.Source    // nil without OAuth
	printer *compose.Printer // nil unless this is a fax link
	trace   *slog.Logger
	answers linkAllowance
}

// NewLink returns a link for a valid configuration. It reads CAFile, and does
// not connect.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	err := mistakes.Join(config.Validate())
	if err != nil {
		return nil, err
	}
	l := &Link{config: config, trace: slog.New(slog.DiscardHandler)}
	if config.Trace && log != nil {
		l.trace = log
	}
	if l.sender, err = parseLinkSender(config.From); err != nil {
		return nil, fmt.Errorf("from: %w", err)
	}
	if l.tls, err = trust.Client(config.CAFile); err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	l.tls.ServerName = mistakes.Host(config.Address)
	if config.OAuth.IsSet() {
		if l.tokens, err = oauth.New(config.OAuth, config.User); err != nil {
			return nil, err
		}
	}
	if config.fax() {
		if l.printer, err = compose.NewPrinter(cmp.Or(config.Paper, "letter")); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Abilities accepts a mail address or, if To is set, what belongs in it.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	own, _, err := l.config.resolve(address)
	switch {
	case err != nil:
		return bridge.Abilities{}, err
	case l.config.fax():
		return bridge.Abilities{Address: own, Carries: l.printer.Carries}, nil
	}
	return bridge.Abilities{Address: own, Replies: bridge.ByToken}, nil
}

// Window is how many connections may be open at once.
func (l *Link) Window() int {
	if l.tokens != nil {
		return cmp.Or(l.config.Window, 3) // all that Microsoft allows a mailbox
	}
	return cmp.Or(l.config.Window, 4)
}

// Run waits for ctx to end. Replies and bounces arrive at a mail input.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	if l.tokens != nil {
		l.tokens.KeepIn(email.RefreshTokens{Shelf: reporter.Shelf()})
	}
	<-ctx.Done()
}

// Check connects, logs in and offers the sender's address, but sends no mail.
func (l *Link) Check(ctx context.Context) error {
	call, failure := l.call(ctx)
	if failure != nil {
		return failure
	}
	defer call.hangUp()
	if failure := call.offerSender(l.envelopeSender("check")); failure != nil {
		return failure
	}
	return nil
}

// Send hands one mail to the relay. Success means that the relay took it, not
// that it arrived.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	_, mailbox, err := l.config.resolve(page.Address)
	if err != nil {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Cause: bridge.UnknownRecipient, Text: "mail cannot go to that address", Err: err}
	}
	answer := l.answersMail(page)
	if answer && !l.answers.open(mailbox, time.Now()) {
		return bridge.Result{}, &bridge.Error{Class: bridge.Temporary, Text: "this address has had too many automatic answers, so the next must wait"}
	}
	letter, err := l.letter(page, mailbox, time.Now())
	if errors.Is(err, compose.ErrFaxTooLong) {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Cause: bridge.TooLong, Text: err.Error()}
	} else if err != nil {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Text: "the mail could not be written", Err: err}
	}
	result, failure := l.post(ctx, letter)
	if answer && (failure == nil || failure.Class == bridge.Unknown) {
		l.answers.spend(mailbox, time.Now())
	}
	if failure != nil {
		return bridge.Result{}, failure
	}
	return result, nil
}

// post sends a letter. Some relays take no mail from the null sender: that
// must neither lose the news of a failed page nor hold up the pages behind it.
func (l *Link) post(ctx context.Context, letter linkLetter) (bridge.Result, *bridge.Error) {
	failure := l.transact(ctx, letter)
	if failure == nil || letter.from != "" || !strings.HasPrefix(failure.Text, linkSenderRefused) {
		return bridge.Result{}, failure
	}
	letter.from = l.sender.plain()
	return bridge.Result{Note: "the relay refuses the null sender, so the report went from " + letter.from}, l.transact(ctx, letter)
}

func (l *Link) transact(ctx context.Context, letter linkLetter) *bridge.Error {
	call, failure := l.call(ctx)
	if failure != nil {
		return failure
	}
	defer call.hangUp()
	return call.send(letter)
}

func (l *Link) envelopeSender(token string) string {
	if l.config.PlainSender {
		return l.sender.plain()
	}
	return l.sender.tagged(token)
}
