package sqlite

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

const tagColumns = `block, name, message, holder`

// appendTag appends the values of tagColumns.
func appendTag(args []any, holder page.ID, tag index.Tag) []any {
	return append(args, int64(tag.Message>>blockBits), tag.Name, int64(tag.Message), int64(holder))
}

// changeTags turns a record's tags from one list into another.
func (t *tx) changeTags(id page.ID, before, after []index.Tag) error {
	for _, tag := range index.TagsNotIn(before, after) {
		if err := t.db.exec(`DELETE FROM tags WHERE (`+tagColumns+`) = ($1, $2, $3, $4)`, appendTag(nil, id, tag)...); err != nil {
			return err
		}
	}
	for _, tag := range index.TagsNotIn(after, before) {
		if err := t.db.exec(`INSERT OR IGNORE INTO tags (`+tagColumns+`) VALUES ($1, $2, $3, $4)`, appendTag(nil, id, tag)...); err != nil {
			return err
		}
	}
	return nil
}

func (c catalog) selectTagged(s index.Selection) ([]page.ID, error) {
	return list(c.db, func(id *page.ID) []any { return into(new(int64), id) },
		`SELECT DISTINCT block, message FROM tags WHERE block IN (`+allBlocks+`) AND name = $1
		AND message >= $2 AND message < $3 ORDER BY block DESC, message DESC LIMIT $4+0`,
		s.Index.Value, int64(s.From), int64(s.Below), s.Limit)
}
