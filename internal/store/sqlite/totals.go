package sqlite

import (
	"encoding/json"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// The totals hold the records that are filed. One in the journal is added when it
// leaves, so the commits that a sender waits for write nothing here.

// storeGains brings the totals up to date, once for a whole commit.
func (t *tx) storeGains() error {
	if len(t.commit.gains) == 0 {
		return nil
	}
	for cell, gain := range t.commit.gains.AtEachLevel() {
		err := t.db.exec(`
			INSERT INTO totals (report, level, period, name, outcome, seconds, messages, parts) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
			ON CONFLICT DO UPDATE SET messages = messages + $7, parts = parts + $8`,
			string(cell.Report), cell.Level, int64(cell.Period), cell.Name, cell.Outcome, cell.Seconds, gain.Messages, gain.Parts)
		if err != nil {
			return err
		}
	}
	clear(t.commit.gains)
	return nil
}

// countOld gives a record of an earlier format its tags and its share.
func (t *tx) countOld(id page.ID, rows index.Rows) error {
	if err := t.db.exec(`UPDATE messages SET counted = 1 WHERE id = $1`, int64(id)); err != nil {
		return err
	}
	t.commit.gains.Move(index.Share{}, rows.Share)
	return t.changeTags(id, nil, rows.Tags)
}

// Totals fails if the journal cannot be filed, since a total that is short would pass for right.
func (v view) Totals(report storage.Report, since, until time.Time) ([]storage.Total, error) {
	if err := v.fileJournal(); err != nil {
		return nil, err
	}
	covering := index.Spans(index.PeriodOf(since), index.PeriodOf(until))
	if report == storage.Answers {
		return v.answerTotals(covering)
	}
	spans, err := json.Marshal(covering)
	if err != nil {
		return nil, err
	}
	return list(v.db, func(t *storage.Total) []any { return into(&t.Name, &t.Outcome, &t.Seconds, &t.Messages, &t.Parts) }, `
		SELECT name, outcome, seconds, sum(messages), sum(parts) FROM json_each($2) AS span CROSS JOIN totals
		WHERE report = $1 AND level = span.value ->> 'Level' AND period >= span.value ->> 'From' AND period < span.value ->> 'Below'
		GROUP BY name, outcome, seconds HAVING sum(messages) <> 0 OR sum(parts) <> 0`, string(report), string(spans))
}

func (v view) FirstTotal() (first time.Time, err error) {
	if err := v.fileJournal(); err != nil {
		return first, err
	}
	var period index.Period
	found, err := one(v.db, into(&period), `SELECT period FROM totals WHERE report = $1 AND level = 0 ORDER BY period LIMIT 1`, string(storage.Usage))
	if found {
		first = period.Start()
	}
	return first, err
}
