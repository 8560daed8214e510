package link

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

const (
	pollBatch     = 50
	maxPollRetry  = 30 * time.Second
	maxPollPause  = time.Hour // however long the carrier asks for
	usualInterval = 2 * time.Second
	receiptPause  = 10 * time.Millisecond // before the poll that acknowledges a batch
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
	// halvings counts how often the batch has been halved to make it readable.
	halvings int
	// working is set while polls succeed, and refused while the carrier turns them
	// down. Only a change is reported, so that a poll does not hide pages that fail.
	working, refused bool
}

// round polls once, and returns how long to wait before the next.
func (p *poller) round(ctx context.Context) (pause time.Duration) {
	response, err := p.poll(ctx, &wctp.PollForMessages{MaxMessages: p.batch(), Received: p.receipts})
	switch pause = p.config.PollInterval.Or(usualInterval); {
	case err == nil:
		if p.takeAll(ctx, response.Messages) && len(p.receipts) > 0 {
			pause = receiptPause
		}
	case ctx.Err() == nil && !p.askForLess(err):
		p.report(err)
		p.backoff = min(max(2*p.backoff, time.Second), maxPollRetry)
		pause = max(p.backoff, pause)
	}
	if response != nil {
		pause = max(pause, min(response.MinNextPoll, maxPollPause))
	}
	return pause
}

func (p *poller) batch() int { return pollBatch >> p.halvings }

// askForLess changes the next poll after a batch that could not be read, since
// the same poll would bring the same batch. It reports whether it could.
func (p *poller) askForLess(err error) bool {
	unreadable, ok := errors.AsType[*wctp.ParseError](err)
	switch {
	case !ok || unreadable.Kind != wctp.KindPollResponse:
		return false
	case p.batch() > 1:
		p.halvings++
		p.log.Warn("the carrier's batch cannot be read, so fewer messages will be asked for", "batch", p.batch(), "reason", unreadable.Reason)
		return true
	case unreadable.SequenceNo == "" || slices.ContainsFunc(p.receipts, func(r wctp.Receipt) bool { return r.SequenceNo == unreadable.SequenceNo }):
		return false
	}
	p.receipts = nil // the carrier has seen them
	p.acknowledge(unreadable.SequenceNo, unreadable.Failure())
	return true
}

// takeAll stores a batch, and reports whether it got to the end. What was not
// stored comes again, in order.
func (p *poller) takeAll(ctx context.Context, messages []wctp.PolledMessage) bool {
	if !p.working {
		p.reporter.SetState(nil)
	}
	p.working, p.refused, p.backoff, p.receipts = true, false, 0, nil
	if len(messages) < p.batch() { // the backlog is gone
		p.halvings = 0
	}
	for _, message := range messages {
		err := p.take(ctx, message)
		failure := convert.Refusal(err, p.client.Version)
		if err != nil && failure == nil {
			return false
		}
		p.acknowledge(message.SequenceNo, failure)
	}
	return true
}

func (p *poller) acknowledge(sequenceNo string, failure *wctp.Failure) {
	if failure != nil {
		p.log.Warn("refused a polled message", "sequence", sequenceNo, "code", int(failure.Code), "reason", convert.Reason(failure))
	}
	p.receipts = append(p.receipts, wctp.Receipt{SequenceNo: sequenceNo, Failure: failure})
}

// report tells of a poll that failed. A carrier that refuses polls may still take
// pages, which must not then be held back as for a link that is down.
func (p *poller) report(err error) {
	switch {
	case !onlyPollsFail(err):
		p.reporter.SetState(fmt.Errorf("polling: %w", err))
		p.working, p.refused = false, false
	case !p.refused:
		p.reporter.SetState(fmt.Errorf("%w: polling: %w", bridge.ErrDeaf, err))
		p.working, p.refused = false, true
	}
}

// onlyPollsFail reports whether a poll's error shows that the carrier is there.
func onlyPollsFail(err error) bool {
	if status, ok := errors.AsType[*wctp.HTTPError](err); ok {
		return status.StatusCode/100 == 4
	}
	if unreadable, ok := errors.AsType[*wctp.ParseError](err); ok {
		return unreadable.Kind == wctp.KindPollResponse
	}
	_, refused := errors.AsType[*wctp.Failure](err)
	return refused
}

func (p *poller) take(ctx context.Context, message wctp.PolledMessage) error {
	if message.Unreadable != nil {
		return message.Unreadable
	}
	if page, ok := message.Operation.(*wctp.SubmitRequest); ok {
		return p.reporter.Submit(ctx, convert.Submission(page, p.client.Version))
	}
	return convert.Report(ctx, message.Operation, func(string) (bridge.Reporter, error) { return p.reporter, nil })
}
