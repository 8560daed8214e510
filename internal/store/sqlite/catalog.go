package sqlite

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// catalog implements index.Catalog.
type catalog struct{ db querier }

func stampColumns(s *index.Stamp) []any { return into(&s.ID, &s.Received) }

func (c catalog) Next(after page.ID, limit int) ([]index.Stamp, error) {
	return list(c.db, stampColumns, `SELECT id, received FROM messages WHERE id > $1 ORDER BY id LIMIT $2+0`, int64(after), limit)
}

func (c catalog) Sample(after page.ID) ([]index.Stamp, error) {
	return list(c.db, stampColumns, `
		WITH RECURSIVE sample (n, leap) AS (
			SELECT min(id), 1 FROM messages WHERE id > $1
			UNION ALL
			SELECT (SELECT min(id) FROM messages WHERE id >= n + leap), leap * 2 FROM sample WHERE n IS NOT NULL
		)
		SELECT id, received FROM messages WHERE id IN (SELECT n FROM sample UNION SELECT max(id) FROM messages WHERE id > $1) ORDER BY id`, int64(after))
}

// States hops from state to state in the index.
func (c catalog) States() ([]page.State, error) {
	return list(c.db, only[page.State], `
		WITH RECURSIVE states (name) AS (
			SELECT min(state) FROM messages
			UNION ALL
			SELECT (SELECT min(state) FROM messages WHERE state > name) FROM states WHERE name IS NOT NULL
		)
		SELECT name FROM states WHERE name IS NOT NULL`)
}

// Recipients and tags are indexed within blocks of ids, so a search names every block.
const (
	blockBits = 14
	block     = `id >> 14`
	allBlocks = `WITH RECURSIVE blocks (n) AS (
		SELECT max(id) >> 14 FROM messages UNION ALL SELECT n - 1 FROM blocks WHERE n > (SELECT min(id) >> 14 FROM messages)
	) SELECT n FROM blocks`
)

// matching returns the condition that a column is $1, and the order that has the
// newest first, both as the column's index serves them.
func matching(column index.Column) (condition, order string) {
	if column == index.ByRecipient {
		return block + ` IN (` + allBlocks + `) AND recipient = $1`, block + ` DESC, id DESC`
	}
	return string(column) + ` = $1`, `id DESC`
}

func (c catalog) Select(s index.Selection) ([]page.ID, error) {
	if s.Index.Column == index.ByTag {
		return c.selectTagged(s)
	}
	args := []any{s.Index.Value, s.Recipient, s.Sender, s.State, s.Since, s.Until, int64(s.From), int64(s.Below), s.Limit}
	condition, order := matching(s.Index.Column)
	if s.Index.Column == index.ByRef {
		condition, args = `id IN (SELECT id FROM messages WHERE `+condition+` UNION ALL SELECT $10)`, append(args, int64(s.ID))
	}
	return list(c.db, only[page.ID], `
		SELECT id FROM messages WHERE `+condition+` AND $2 IN ('', recipient) AND $3 IN ('', sender) AND $4 IN ('', state) AND state <> 'member'
		AND received >= $5 AND received < $6 AND id >= $7 AND id < $8 ORDER BY `+order+` LIMIT $9+0`, args...)
}
