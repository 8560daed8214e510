package postgres

import (
	"context"
	"iter"
	"maps"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// searchesAtOnce is how many connections searches and totals may take.
const searchesAtOnce = 2

// reports rations the reads that grow with the store, so that however many
// consoles ask, they leave the pool to the pages.
type reports struct {
	searching, counting places
	// depths is the last count, begun at counted. Both belong to whoever is counting.
	depths  map[string]storage.Depth
	counted time.Time
}

func newReports() *reports {
	return &reports{searching: make(places, searchesAtOnce), counting: make(places, 1)}
}

type places chan struct{}

func (p places) take(ctx context.Context) error {
	select {
	case p <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p places) leave() { <-p }

// A rationedView is a view outside any transaction.
type rationedView struct {
	view
	ctx     context.Context
	reports *reports
}

func (v rationedView) Search(query storage.Query) ([]*record.Record, error) {
	if err := v.reports.searching.take(v.ctx); err != nil {
		return nil, err
	}
	defer v.reports.searching.leave()
	return v.view.Search(query)
}

var _ storage.Archive = rationedView{}

func (v rationedView) Candidates(query storage.Query) iter.Seq2[*record.Record, error] {
	return func(yield func(*record.Record, error) bool) {
		if err := v.reports.searching.take(v.ctx); err != nil {
			yield(nil, err)
			return
		}
		defer v.reports.searching.leave()
		index.Candidates(catalog{v.db}, v.Records, query)(yield)
	}
}

func (v rationedView) Totals(report storage.Report, since, until time.Time) ([]storage.Total, error) {
	if err := v.reports.searching.take(v.ctx); err != nil {
		return nil, err
	}
	defer v.reports.searching.leave()
	return v.view.Totals(report, since, until)
}

// Depths shares one count among all who asked before it began.
func (v rationedView) Depths() (map[string]storage.Depth, error) {
	r, asked := v.reports, time.Now()
	if err := r.counting.take(v.ctx); err != nil {
		return nil, err
	}
	defer r.counting.leave()
	if !r.counted.After(asked) {
		began := time.Now()
		depths, err := v.view.Depths()
		if err != nil {
			return nil, err
		}
		r.depths, r.counted = depths, began
	}
	return maps.Clone(r.depths), nil
}
