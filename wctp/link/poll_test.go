package link

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func newPoller(t *testing.T, reporter bridge.Reporter, carrier script) *poller {
	return &poller{Carrier: newCarrier(t, Config{URL: newPeer(t, false, carrier).URL, Poll: true}), reporter: reporter}
}

func TestARefusedPollShowsAndItsPauseIsObeyed(t *testing.T) {
	refuse := func(code wctp.Code, wait time.Duration) script {
		return answerWith(&wctp.PollResponse{Failure: &wctp.Failure{Code: code}, MinNextPoll: wait})
	}
	for name, c := range map[string]struct {
		answer script
		pause  time.Duration
	}{
		"600":           {refuse(600, time.Minute), time.Minute},
		"601 for a day": {refuse(601, 24*time.Hour), time.Hour},
		"604":           {refuse(604, 0), usualInterval},
		"HTTP 429":      {status(http.StatusTooManyRequests), usualInterval},
	} {
		reporter := new(states)
		p := newPoller(t, reporter, c.answer)
		for range 2 {
			testenv.Equal(t, name, p.round(t.Context()), c.pause)
		}
		testenv.Equal(t, name, reporter.said, []string{"deaf"})
	}
}

// replies is a Reporter that also keeps the token of each reply.
type replies struct {
	states
	tokens []string
}

func (r *replies) Reply(_ context.Context, reply bridge.Reply) error {
	r.tokens = append(r.tokens, reply.Token)
	return nil
}

// A backlog is a carrier's queue. Each message is a reply that names its page,
// by its own sequence number, only in messageID.
type backlog struct {
	waiting        []wctp.PolledMessage
	ignoresBatch   bool
	asked, refused []int
}

func newBacklog(sizes ...int) *backlog {
	b := new(backlog)
	for i, size := range sizes {
		id := strconv.Itoa(i + 1)
		b.waiting = append(b.waiting, wctp.PolledMessage{SequenceNo: id, Operation: &wctp.MessageReply{
			ResponseHeader: wctp.ResponseHeader{Control: wctp.Control{MessageID: id}}, Payload: wctp.Payload{Text: strings.Repeat("x", size)},
		}})
	}
	return b
}

func (b *backlog) answer(w http.ResponseWriter, op wctp.Operation) {
	poll := op.(*wctp.PollForMessages)
	for _, receipt := range poll.Received {
		if n, _ := strconv.Atoi(receipt.SequenceNo); receipt.Failure != nil {
			b.refused = append(b.refused, n)
		}
		b.waiting = slices.DeleteFunc(b.waiting, func(m wctp.PolledMessage) bool { return m.SequenceNo == receipt.SequenceNo })
	}
	b.asked = append(b.asked, poll.MaxMessages)
	batch := b.waiting
	if !b.ignoresBatch {
		batch = batch[:min(len(batch), poll.MaxMessages)]
	}
	answerWith(&wctp.PollResponse{Messages: batch})(w, op)
}

func (b *backlog) pollTimes(t *testing.T, rounds int) *replies {
	reporter := new(replies)
	p := newPoller(t, reporter, b.answer)
	for range rounds {
		p.round(t.Context())
	}
	return reporter
}

func TestABatchOverTheLimitIsAskedForInSmallerOnes(t *testing.T) {
	carrier := newBacklog(slices.Repeat([]int{60 << 10}, 30)...)
	heard := carrier.pollTimes(t, 6)
	testenv.Equal(t, "batches", carrier.asked, []int{50, 25, 12, 12, 12, 50})
	testenv.Equal(t, "replies", len(heard.tokens), 30)
	testenv.Equal(t, "left", fmt.Sprint(len(carrier.waiting), carrier.refused, heard.said), "0 [] [up]")
}

func TestAMessageOverTheLimitFailsAlone(t *testing.T) {
	carrier := newBacklog(1, wctp.MaxDocumentSize, 1)
	heard := carrier.pollTimes(t, 9)
	testenv.Equal(t, "replies", heard.tokens, []string{"1", "3"})
	testenv.Equal(t, "left", fmt.Sprint(len(carrier.waiting), carrier.refused, heard.said), "0 [2] [up]")
}

func TestACarrierThatWillNotSendFewerShowsAsDeaf(t *testing.T) {
	carrier := newBacklog(600<<10, 600<<10)
	carrier.ignoresBatch = true
	heard := carrier.pollTimes(t, 8)
	testenv.Equal(t, "left", fmt.Sprint(len(carrier.waiting), carrier.refused, heard.said), "2 [] [deaf]")
}
