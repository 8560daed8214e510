package link

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

const (
	pollBatch     = 50
	maxPollRetry  = 30 * time.Second
	maxPollPause  = 10 * time.Minute // however long the carrier asks for
	usualInterval = 2 * time.Second
)

// Run polls the carrier, if the link is set to.
func (c *Carrier) Run(ctx context.Context, reporter bridge.Reporter) {
	defer c.client.HTTP.CloseIdleConnections()
	if !c.config.Poll {
		<-ctx.Done()
		return
	}
	p := poller{Carrier: c, reporter: reporter}
	for {
		select {
		case <-time.After(p.round(ctx)):
		case <-ctx.Done():
			return
		}
	}
}

type poller struct {
	*Carrier
	reporter bridge.Reporter
	// receipts are for what has been stored, and go with the next poll.
	receipts []wctp.Receipt
	backoff  time.Duration
	// working is set while polls succeed, and refused while the carrier turns them
	// down. Only a change is reported, so that a poll does not hide pages that fail.
	working, refused bool
}

// round polls once, and returns how long to wait before the next.
func (p *poller) round(ctx context.Context) time.Duration {
	interval := p.config.PollInterval.Or(usualInterval)
	response, err := p.poll(ctx, &wctp.PollForMessages{MaxMessages: pollBatch, Received: p.receipts})
	if err != nil {
		if ctx.Err() == nil {
			p.report(err)
		}
		p.backoff = min(max(2*p.backoff, time.Second), maxPollRetry)
		return max(p.backoff, interval)
	}
	if !p.working {
		p.reporter.SetState(nil)
	}
	p.working, p.refused, p.backoff, p.receipts = true, false, 0, nil
	for _, message := range response.Messages {
		err := p.take(ctx, message)
		failure := convert.Refusal(err, p.client.Version)
		if err != nil && failure == nil {
			return interval // not stored: it and the rest come again, in order
		}
		if failure != nil {
			p.log.Warn("refused a polled message", "sequence", message.SequenceNo, "code", int(failure.Code), "reason", failure.Text)
		}
		p.receipts = append(p.receipts, wctp.Receipt{SequenceNo: message.SequenceNo, Failure: failure})
	}
	if len(p.receipts) > 0 {
		interval = 10 * time.Millisecond
	}
	return max(interval, min(response.MinNextPoll, maxPollPause))
}

// report tells of a poll that failed. A carrier that refuses polls may still take
// pages, which must not then be held back as for a link that is down.
func (p *poller) report(err error) {
	switch failure, answered := errors.AsType[*wctp.Failure](err); {
	case !answered:
		p.reporter.SetState(fmt.Errorf("polling: %w", err))
		p.working, p.refused = false, false
	case !failure.Code.Temporary() && !p.refused:
		p.reporter.SetState(fmt.Errorf("%w: polling: %w", bridge.ErrDeaf, err))
		p.working, p.refused = false, true
	}
}

func (p *poller) take(ctx context.Context, message wctp.PolledMessage) error {
	if message.Unreadable != nil {
		return message.Unreadable
	}
	if page, ok := message.Operation.(*wctp.SubmitRequest); ok {
		return p.reporter.Submit(ctx, convert.Submission(page, p.client.Version))
	}
	return convert.Report(ctx, p.reporter, message.Operation)
}
