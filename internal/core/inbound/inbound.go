// Package inbound records what links hear back: receipts, replies and new messages.
package inbound

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// Attempts is what the dispatcher knows of the links and the pages under way.
type Attempts interface {
	SetState(link string, err error)
	SendingSince(device page.Device, at time.Time) bool
	AwaitSending(ctx context.Context, address string, limit time.Duration)
	JustSent(slot record.Slot) bool
}

// A Receiver takes what all the links hear.
type Receiver struct {
	work     *work.Runner
	attempts Attempts
	// submit takes a new message that a link heard.
	submit func(context.Context, page.Submission) error
	log    *slog.Logger
	// parked signals that a receipt waits for its page.
	parked chan struct{}

	mu sync.Mutex
	// readings holds for each link the position in Receipt.Refs that last proved right.
	readings map[string]int
}

// New returns a receiver.
func New(runner *work.Runner, attempts Attempts, submit func(context.Context, page.Submission) error, log *slog.Logger) *Receiver {
	return &Receiver{work: runner, attempts: attempts, submit: submit, log: log, parked: make(chan struct{}, 1), readings: map[string]int{}}
}

// Reporter returns the bridge as one link sees it.
func (r *Receiver) Reporter(link string) page.Reporter {
	return reporter{receiver: r, work: r.work, link: link}
}

type reporter struct {
	receiver *Receiver
	work     *work.Runner
	link     string
}

func (r reporter) SetState(err error) { r.receiver.attempts.SetState(r.link, err) }

func (r reporter) Submit(ctx context.Context, submission page.Submission) error {
	submission.Origin.Input = r.link
	submission.ReturnTo = page.Return{Via: page.ViaLink, Address: submission.Origin.Sender}
	return r.receiver.submit(ctx, submission)
}
