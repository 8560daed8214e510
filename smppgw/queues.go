package smppgw

import (
	"sync"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// maxWaiting bounds the messages from the SMSC that are not yet stored.
const maxWaiting = 10000

// A job stores one thing, and then tells the SMSC how that went.
type job struct {
	store  func() pdu.Status
	answer func(pdu.Status)
}

// queues runs the jobs of one key in order, and those of different keys at once.
type queues struct {
	mu      sync.Mutex
	byKey   map[string][]job
	waiting int
	running sync.WaitGroup
}

// add never blocks.
func (q *queues) add(key string, j job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.waiting >= maxWaiting {
		j.answer(pdu.TryAgain)
		return
	}
	q.waiting++
	jobs, busy := q.byKey[key]
	q.byKey[key] = append(jobs, j)
	if !busy {
		q.running.Go(func() { q.work(key) })
	}
}

func (q *queues) work(key string) {
	for {
		q.mu.Lock()
		j := q.byKey[key][0]
		q.mu.Unlock()
		status := j.store()

		q.mu.Lock()
		jobs, finished := q.byKey[key], 1
		if status == pdu.TryAgain {
			finished = len(jobs) // those behind it would overtake its next try
		}
		q.waiting -= finished
		last := finished == len(jobs)
		if q.byKey[key] = jobs[finished:]; last {
			delete(q.byKey, key)
		}
		q.mu.Unlock()
		for _, j := range jobs[:finished] {
			j.answer(status)
		}
		if last {
			return
		}
	}
}

func (q *queues) wait() { q.running.Wait() }
