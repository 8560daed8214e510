package postgres

import (
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// Were each transaction to update the totals, all of an account's pages would wait
// for one row. So it only appends to the gains, which the nodes fold into the totals
// now and then. A report reads both tables in one statement.
const (
	foldAfter      = 2000 // gains that this node has appended
	firstFoldAfter = 100  // sooner, for what earlier runs have left
	foldedAtOnce   = 5000
)

// writeGains follows a transaction's last writeRecords.
func (t *tx) writeGains() {
	if len(t.gains) == 0 {
		return
	}
	cells := slices.Collect(maps.Keys(t.gains))
	t.session.write(command(`
		INSERT INTO gains (report, period, name, outcome, seconds, messages, parts)
		SELECT * FROM unnest($1::text[], $2::bigint[], $3::text[], $4::text[], $5::bigint[], $6::bigint[], $7::bigint[])`,
		column(cells, func(c index.Cell) string { return string(c.Report) }),
		column(cells, func(c index.Cell) int64 { return int64(c.Period) }),
		column(cells, func(c index.Cell) string { return c.Name }),
		column(cells, func(c index.Cell) string { return c.Outcome }),
		column(cells, func(c index.Cell) int64 { return c.Seconds }),
		column(cells, func(c index.Cell) int64 { return t.gains[c].Messages }),
		column(cells, func(c index.Cell) int64 { return t.gains[c].Parts })))
}

// countGains notes rows that a commit has appended.
func (s *Store) countGains(rows int) {
	if s.gains.Add(int64(rows)) >= foldAfter {
		signal(s.unfolded)
	}
}

// foldGains runs until the store is closed. What it fails to fold stays for the next
// time, and is in the reports all the same.
func (s *Store) foldGains() {
	s.gains.Add(foldAfter - firstFoldAfter)
	for {
		select {
		case <-s.unfolded:
		case <-s.open.Done():
			return
		}
		s.gains.Store(0)
		for more := true; more; {
			more = s.foldSome() == foldedAtOnce
		}
	}
}

// foldSome returns how many gains it moved. Nodes lock the totals in one order.
func (s *Store) foldSome() (folded int) {
	ctx, done := s.bounded(s.open)
	defer done()
	db := pooled{ctx, s.pool}
	err := db.send(queryRow(into(&folded), `
		WITH taken AS (
			DELETE FROM gains WHERE ctid = ANY(ARRAY(SELECT ctid FROM gains LIMIT $1 FOR UPDATE SKIP LOCKED)) RETURNING *
		), added AS (
			INSERT INTO totals (report, level, period, name, outcome, seconds, messages, parts)
			SELECT report, level, period >> (level * $3), name, outcome, seconds, sum(messages), sum(parts)
			FROM taken, generate_series(0, $2 - 1) AS level GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1, 2, 3, 4, 5, 6
			ON CONFLICT (report, level, period, name, outcome, seconds)
			DO UPDATE SET messages = totals.messages + excluded.messages, parts = totals.parts + excluded.parts
		)
		SELECT count(*) FROM taken`, foldedAtOnce, index.Levels, index.LevelBits))
	if err != nil || folded == 0 {
		return 0
	}
	_ = db.send(command(`VACUUM (SKIP_LOCKED, TRUNCATE false) gains`)) // or else autovacuum does it later
	return folded
}

func (v view) Totals(report storage.Report, since, until time.Time) ([]storage.Total, error) {
	from, below := index.PeriodOf(since), index.PeriodOf(until)
	spans := index.Spans(from, below)
	return list(v.db, func(t *storage.Total) []any { return into(&t.Name, &t.Outcome, &t.Seconds, &t.Messages, &t.Parts) }, `
		SELECT name, outcome, seconds, sum(messages)::bigint, sum(parts)::bigint FROM (
			SELECT folded.* FROM unnest($4::bigint[], $5::bigint[], $6::bigint[]) AS span (level, first, below), LATERAL (
				SELECT name, outcome, seconds, messages, parts FROM totals
				WHERE report = $1 AND level = span.level AND period >= span.first AND period < span.below OFFSET 0) AS folded
			UNION ALL
			SELECT name, outcome, seconds, messages, parts FROM gains WHERE report = $1 AND period >= $2 AND period < $3
		) AS both_tables GROUP BY name, outcome, seconds HAVING sum(messages) <> 0 OR sum(parts) <> 0`,
		string(report), int64(from), int64(below),
		column(spans, func(s index.Span) int64 { return s.Level }),
		column(spans, func(s index.Span) int64 { return int64(s.From) }),
		column(spans, func(s index.Span) int64 { return int64(s.Below) }))
}

func (v view) FirstTotal() (time.Time, error) {
	var period *int64
	err := v.db.send(queryRow(into(&period),
		`SELECT least((SELECT min(period) FROM totals WHERE report = $1 AND level = 0), (SELECT min(period) FROM gains))`, string(storage.Usage)))
	if period == nil {
		return time.Time{}, err
	}
	return index.Period(*period).Start(), err
}
