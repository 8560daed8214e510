package work

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// The submissions that share a transaction reach at most so many people, with
	// so many bytes. One that is larger by itself has a transaction of its own.
	sharedTargets = 128
	sharedBytes   = 1 << 20
	// longestWait is how long a caller waits for its transaction to begin.
	longestWait = 5 * time.Second
)

var errBusy = errors.New("the store is too busy, or does not answer")

// Admit stores a submission's pages, all of them or none.
func (r *Runner) Admit(ctx context.Context, plans []directory.Plan) ([]Ticket, error) {
	a := &admission{plans: plans}
	line := &r.routine
	for i := range plans {
		p := &plans[i]
		a.targets, a.bytes = a.targets+len(p.Targets), a.bytes+p.Message.Body.Size()
		if !r.store.Serial() && (p.Message.Priority == page.High || r.Directory().Escalation(p.Message.Recipient, time.Now()) != nil) {
			line = &r.urgent
		}
	}
	switch {
	case r.store.Serial(): // which shares commits by itself
		a.err = r.UpdateNow(ctx, acceptEach(a))
	case a.targets > sharedTargets && line == &r.urgent:
		a.err = r.UpdateNow(ctx, acceptEach(a))
	case a.targets > sharedTargets:
		a.err = r.Update(ctx, acceptEach(a))
	default:
		line.join(ctx, a, r.admitTogether)
	}
	if a.err != nil {
		return nil, a.err
	}
	return a.tickets, nil
}

func acceptEach(batch ...*admission) func(*Tx) error {
	return func(w *Tx) error {
		submissions := make([][]directory.Plan, len(batch))
		for i, a := range batch {
			submissions[i] = a.plans
		}
		err := w.preloadTwins(submissions...)
		for _, a := range batch {
			if err == nil {
				a.tickets, err = w.acceptAll(a.plans)
			}
		}
		return err
	}
}

// admitTogether has each of a batch try alone if one of them cannot be stored.
func (r *Runner) admitTogether(batch []*admission) {
	ctx := context.Background() // the store bounds its transactions
	err := r.UpdateNow(ctx, acceptEach(batch...))
	for _, a := range batch {
		if a.err = err; len(batch) > 1 && errors.Is(err, storage.ErrUnfit) {
			a.err = r.UpdateNow(ctx, acceptEach(a))
		}
		close(a.done)
	}
}

// An admission is one submission on its way into the store.
type admission struct {
	plans          []directory.Plan
	targets, bytes int

	tickets []Ticket
	err     error
	done    chan struct{}
}

// admissions gathers the submissions that come while a transaction is under way
// into the next one.
type admissions struct {
	mu      sync.Mutex
	waiting []*admission
	running bool
}

// join heeds ctx only until the admission is taken up, so that its caller always
// learns whether it was stored.
func (q *admissions) join(ctx context.Context, a *admission, admit func([]*admission)) {
	a.done = make(chan struct{})
	q.mu.Lock()
	if q.waiting = append(q.waiting, a); !q.running {
		q.running = true
		go func() {
			for batch := q.next(); len(batch) > 0; batch = q.next() {
				admit(batch)
			}
		}()
	}
	q.mu.Unlock()
	select {
	case <-a.done:
		return
	case <-time.After(longestWait):
	case <-ctx.Done():
	}
	if q.leave(a) {
		a.err = cmp.Or(ctx.Err(), errBusy)
	} else {
		<-a.done
	}
}

func (q *admissions) leave(a *admission) (left bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.Index(q.waiting, a)
	if i >= 0 {
		q.waiting = slices.Delete(q.waiting, i, i+1)
	}
	return i >= 0
}

func (q *admissions) next() []*admission {
	q.mu.Lock()
	defer q.mu.Unlock()
	var n, targets, bytes int
	for ; n < len(q.waiting) && targets < sharedTargets && bytes < sharedBytes; n++ {
		targets, bytes = targets+q.waiting[n].targets, bytes+q.waiting[n].bytes
	}
	batch := slices.Clone(q.waiting[:n])
	q.waiting, q.running = slices.Delete(q.waiting, 0, n), n > 0
	return batch
}
