package storage

import (
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// Extend returns a transaction as an EngineTx.
func Extend(tx Tx) EngineTx {
	if engine, ok := tx.(EngineTx); ok {
		return engine
	}
	return foreignTx{tx}
}

// foreignTx adapts the Tx of a program that implements Store itself.
type foreignTx struct{ Tx }

func (t foreignTx) Preload(wants Wants) error {
	for _, name := range slices.Sorted(slices.Values(wants.Locks)) {
		if err := t.Lock(name); err != nil {
			return err
		}
	}
	return nil
}

func (t foreignTx) Backlogs() ([]Backlog, error) {
	links, err := t.ReadyLinks()
	backlogs := make([]Backlog, len(links))
	for i, link := range links {
		backlogs[i].Link = link
	}
	return backlogs, err
}

func (foreignTx) Skew() time.Duration { return 0 }

// Records returns those of the records that exist, in the order given.
func Records(v View, ids []page.ID) ([]*record.Record, error) {
	if engine, ok := v.(EngineView); ok {
		return engine.Records(ids)
	}
	var records []*record.Record
	for _, id := range ids {
		if r, err := v.Record(id); err == nil {
			records = append(records, r)
		} else if !errors.Is(err, page.ErrNotFound) {
			return nil, err
		}
	}
	return records, nil
}
