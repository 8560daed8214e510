package postgres

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// catalog implements index.Catalog.
type catalog struct{ db sender }

func stampColumns(s *index.Stamp) []any { return into(&s.ID, &s.Received) }

func (c catalog) Next(after page.ID, limit int) ([]index.Stamp, error) {
	return list(c.db, stampColumns, `SELECT id, received FROM messages WHERE id > $1 ORDER BY id LIMIT $2`, int64(after), limit)
}

func (c catalog) Sample(after page.ID) ([]index.Stamp, error) {
	return list(c.db, stampColumns, `
		WITH RECURSIVE sample AS (
			(SELECT id, received, 1::bigint AS leap FROM messages WHERE id > $1 ORDER BY id LIMIT 1)
			UNION ALL
			SELECT next.*, leap * 2 FROM sample, LATERAL (SELECT id, received FROM messages WHERE id >= sample.id + leap ORDER BY id LIMIT 1) AS next
		)
		SELECT id, received FROM sample UNION ALL (SELECT id, received FROM messages WHERE id > $1 ORDER BY id DESC LIMIT 1)`, int64(after))
}

// States hops from state to state in the index.
func (c catalog) States() ([]page.State, error) {
	return list(c.db, only[page.State], `
		WITH RECURSIVE states AS (
			(SELECT state FROM messages WHERE state <> 'member' ORDER BY state LIMIT 1)
			UNION ALL
			SELECT next.state FROM states, LATERAL (SELECT state FROM messages WHERE state <> 'member' AND state > states.state ORDER BY state LIMIT 1) AS next
		)
		SELECT state FROM states`)
}

// matching is the condition that a column is $1, with that of its partial index.
// It is an array, so that only that index gives the order of the column and the id.
func matching(column index.Column) string {
	absent := ""
	if column == index.ByState {
		absent = string(index.Member)
	}
	return string(column) + ` = ANY(ARRAY[$1::text]) AND ` + string(column) + ` <> '` + absent + `'`
}

func (c catalog) Select(s index.Selection) ([]page.ID, error) {
	if s.Index.Column == index.ByTag {
		return c.selectTagged(s)
	}
	const rest = ` AND $2 IN ('', recipient) AND $3 IN ('', sender) AND $4 IN ('', state) AND state || '' <> 'member'
		AND received >= $5 AND received < $6 AND id >= $7 AND id < $8 ORDER BY `
	args := []any{s.Index.Value, s.Recipient, s.Sender, s.State, s.Since, s.Until, int64(s.From), int64(s.Below), s.Limit}
	if s.Index.Column == index.ByRef {
		return list(c.db, only[page.ID], `
			SELECT id FROM messages WHERE id = ANY(ARRAY(SELECT id FROM messages WHERE ref = $1) || $10::bigint)`+rest+`id DESC LIMIT $9`,
			append(args, int64(s.ID))...)
	}
	return list(c.db, only[page.ID], `SELECT id FROM messages WHERE `+matching(s.Index.Column)+rest+string(s.Index.Column)+` DESC, id DESC LIMIT $9`, args...)
}
