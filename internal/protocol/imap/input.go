// Package imap takes pages, replies and bounces from a mailbox, so that a site needs
// no port 25. A mail is stored first, and only then moved out of the folder.
package imap

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

const (
	// The wait before connecting again doubles between these.
	firstWait, longestWait = time.Second, 30 * time.Second
	// strangersKept is how many mails an hour from unlisted senders the console shows.
	strangersKept = 30
)

// An Input reads a mailbox for a bridge.
type Input struct {
	*Mailbox
	reader    email.Reader
	unmoved   unmoved
	log       *slog.Logger
	strangers *rate.Limiter
	// backlog is what Serve knows of the mail in the folder. It outlasts a session.
	backlog backlog

	mu    sync.Mutex
	fault error
	heard time.Time
}

// NewInput returns the input for a mailbox.
func NewInput(mailbox *Mailbox, b *bridge.Bridge, log *slog.Logger) *Input {
	config := mailbox.config
	if mailbox.tokens != nil {
		mailbox.tokens.KeepIn(email.RefreshTokens{Shelf: b.Shelf(config.Name)})
	}
	return &Input{
		Mailbox: mailbox, log: log, unmoved: unmoved{b.Shelf(config.Name)},
		reader:    email.Reader{Bridge: b, Input: config.Name, Banners: mailtext.NewBanners(config.Banners)},
		strangers: rate.NewLimiter(rate.Every(time.Hour/strangersKept), strangersKept),
	}
}

// Serve reads the mailbox until ctx ends, and then returns nil. It needs no listener.
func (in *Input) Serve(ctx context.Context, _ net.Listener) error {
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		// A session that has worked may end as a matter of routine, as Microsoft's do with their token.
		if worked, err := in.watch(ctx); worked {
			wait = firstWait
		} else if ctx.Err() == nil {
			in.setFault(err)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil
		}
	}
}

// watch runs a session to its end, and reports whether it ever listed the folder.
func (in *Input) watch(ctx context.Context) (worked bool, err error) {
	s, err := in.open(ctx)
	if err != nil {
		return false, err
	}
	defer s.close()
	for ctx.Err() == nil {
		unlisted, err := in.backlog.refresh(s, in.config.maxAge())
		if err != nil {
			return worked, err
		}
		worked = true
		waiting, err := in.look(ctx, s)
		if in.setFault(in.backlog.trouble()); err != nil {
			return worked, err
		}
		if unlisted || waiting {
			continue
		}
		if err := s.await(ctx, in.backlog.untilRetry(in.config.pollInterval())); err != nil {
			return worked, err
		}
	}
	return worked, nil
}

// Fault says why the mailbox cannot be read, or why mail is stuck in it. It is nil if all is well.
func (in *Input) Fault() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.fault
}

func (in *Input) setFault(err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil && (in.fault == nil || in.fault.Error() != err.Error()) {
		in.log.Warn("trouble with the mailbox", "error", err)
	} else if err == nil && in.fault != nil {
		in.log.Info("the mailbox works again")
	}
	in.fault = err
}

// LastHeard is when a mail last came from a listed sender, or answered a page. A look
// into an empty folder does not count: it proves nothing of the way that mail takes.
func (in *Input) LastHeard() time.Time {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.heard
}

func (in *Input) hear() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.heard = time.Now()
}
