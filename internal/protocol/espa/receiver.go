package espa

import (
	"context"
	"sync"
	"time"
)

// repeatTime is how long the same block is taken for a repeat, and not for a reminder.
const repeatTime = 30 * time.Second

// A receiver stores blocks in the background, so that polls are answered meanwhile.
// Blocks have no numbers, so a late ACK could pass for that of the next one. A
// verdict is therefore sent only while its sender is still waiting for it.
type receiver struct {
	take       func(ctx context.Context, body string) verdict
	background *sync.WaitGroup

	last *arrival
	// waiting is set while the sender has said nothing since it sent the last block.
	waiting bool
}

type arrival struct {
	body string
	at   time.Time
	// judged ends once there is a verdict.
	judged   context.Context
	verdict  verdict
	answered bool
}

// receive starts on a block. It returns a verdict only if there is one at once.
func (r *receiver) receive(ctx context.Context, body string) verdict {
	a := r.last
	storing := a != nil && a.judged.Err() == nil
	switch {
	case a != nil && a.body == body && (storing || a.verdict == taken && time.Since(a.at) < repeatTime):
	case storing:
		return busy
	default:
		judged, done := context.WithCancel(context.Background())
		a = &arrival{body: body, at: time.Now(), judged: judged}
		r.background.Go(func() {
			defer done()
			a.verdict = r.take(ctx, body)
		})
	}
	r.last, r.waiting = a, true
	return ""
}

// wakes returns a context that also ends when there is a verdict to send.
func (r *receiver) wakes(ctx context.Context) context.Context {
	if r.waiting {
		return r.last.judged
	}
	return ctx
}

// answer waits for that verdict, and returns it.
func (r *receiver) answer() verdict {
	<-r.last.judged.Done()
	r.waiting, r.last.answered = false, true
	return r.last.verdict
}

func (r *receiver) movedOn() { r.waiting = false }

// endSelection makes the same block a new call, unless its sender never heard of the first.
func (r *receiver) endSelection() {
	if r.last != nil && r.last.answered {
		r.last = nil
	}
}
