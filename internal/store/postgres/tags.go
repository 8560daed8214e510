package postgres

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

const (
	tagRows    = `unnest($1::text[], $2::bigint[], $3::bigint[]) AS t (name, message, holder)`
	insertTags = `INSERT INTO tags (name, message, holder) SELECT * FROM ` + tagRows + ` ON CONFLICT DO NOTHING`
	deleteTags = `DELETE FROM tags USING ` + tagRows + `
		WHERE tags.name = ANY(ARRAY[t.name]) AND (tags.message, tags.holder) = (t.message, t.holder)`
)

type tagArrays struct {
	name            []string
	message, holder []int64
}

func (a *tagArrays) add(holder page.ID, tags []index.Tag) {
	for _, tag := range tags {
		a.name, a.message, a.holder = append(a.name, tag.Name), append(a.message, int64(tag.Message)), append(a.holder, int64(holder))
	}
}

func (a *tagArrays) write(s *session, sql string) {
	if len(a.name) > 0 {
		s.write(command(sql, a.name, a.message, a.holder))
	}
}

func (c catalog) selectTagged(s index.Selection) ([]page.ID, error) {
	return list(c.db, only[page.ID], `SELECT DISTINCT message FROM tags WHERE name = $1 AND message >= $2 AND message < $3 ORDER BY message DESC LIMIT $4`,
		s.Index.Value, int64(s.From), int64(s.Below), s.Limit)
}
