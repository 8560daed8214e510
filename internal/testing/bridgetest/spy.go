package bridgetest

import (
	"context"
	"sync"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// A Spy counts what a bridge asks of its store, and can make the store misbehave.
type Spy struct {
	// Foreign hides all but the released contract, as in a program's own store.
	// Parallel has the bridge treat the store as one that is not Serial.
	Foreign, Parallel bool
	// Wrap, if set, may change how each transaction behaves.
	Wrap func(storage.EngineTx) storage.EngineTx

	mu      sync.Mutex
	cost    Cost
	saving  func(*bridge.Record) error
	commits func() error
}

// A Cost is the records read and written, and the bytes of those and of notes.
type Cost struct {
	Commits, Reads, Writes, Bytes int
	// LargestCommit is the most records that one transaction saved or erased, and
	// MostAdded the most that one added.
	LargestCommit, MostAdded int
}

// Take returns the cost since it was last called.
func (s *Spy) Take() (cost Cost) {
	s.locked(func() { cost, s.cost = s.cost, Cost{} })
	return cost
}

// OnSave sets a function whose error fails a Save.
func (s *Spy) OnSave(saving func(*bridge.Record) error) { s.locked(func() { s.saving = saving }) }

// OnCommit sets a function whose error is returned for a transaction that added a
// record, although it has been committed.
func (s *Spy) OnCommit(commits func() error) { s.locked(func() { s.commits = commits }) }

func (s *Spy) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *Spy) on(store bridge.Store) bridge.Store {
	if s == nil {
		return store
	}
	return spiedStore{Store: store, spy: s}
}

type spiedStore struct {
	bridge.Store
	spy *Spy
}

func (s spiedStore) Serial() bool { return !s.spy.Parallel }

func (s spiedStore) View(ctx context.Context, read func(bridge.View) error) error {
	if !s.spy.Foreign {
		return s.Store.View(ctx, read)
	}
	return s.Store.View(ctx, func(v bridge.View) error { return read(struct{ bridge.View }{v}) })
}

func (s spiedStore) Update(ctx context.Context, change func(bridge.Tx) error) error {
	var t *spiedTx
	err := s.Store.Update(ctx, func(tx bridge.Tx) error {
		if t = (&spiedTx{EngineTx: storage.Extend(tx), spy: s.spy}); s.spy.Wrap != nil {
			t.EngineTx = s.spy.Wrap(t.EngineTx)
		}
		if s.spy.Foreign {
			return change(struct{ bridge.Tx }{t})
		}
		return change(t)
	})
	if err != nil {
		return err
	}
	s.spy.locked(func() {
		c := &s.spy.cost
		c.Reads, c.Writes, c.Bytes = c.Reads+t.reads, c.Writes+t.adds+t.changes, c.Bytes+t.bytes
		c.MostAdded = max(c.MostAdded, t.adds)
		if c.LargestCommit = max(c.LargestCommit, t.changes); t.adds+t.changes > 0 {
			c.Commits++
		}
		if t.adds > 0 && s.spy.commits != nil {
			err = s.spy.commits()
		}
	})
	return err
}

type spiedTx struct {
	storage.EngineTx
	spy                         *Spy
	reads, adds, changes, bytes int
}

func (t *spiedTx) Record(id bridge.ID) (*bridge.Record, error) {
	r, err := t.EngineTx.Record(id)
	if err == nil {
		t.reads, t.bytes = t.reads+1, t.bytes+len(pack.AppendRecord(nil, r))
	}
	return r, err
}

func (t *spiedTx) Add(r *bridge.Record, keys bridge.Keys) error {
	t.adds, t.bytes = t.adds+1, t.bytes+len(pack.AppendRecord(nil, r))
	return t.EngineTx.Add(r, keys)
}

func (t *spiedTx) Save(r *bridge.Record) (err error) {
	var saving func(*bridge.Record) error
	if t.spy.locked(func() { saving = t.spy.saving }); saving != nil {
		if err := saving(r); err != nil {
			return err
		}
	}
	t.changes, t.bytes = t.changes+1, t.bytes+len(pack.AppendRecord(nil, r))
	return t.EngineTx.Save(r)
}

func (t *spiedTx) Erase(r *bridge.Record) error {
	t.changes++
	return t.EngineTx.Erase(r)
}

func (t *spiedTx) SetNote(note bridge.Note) error {
	t.bytes += len(note.Key) + len(note.Value)
	return t.EngineTx.SetNote(note)
}
