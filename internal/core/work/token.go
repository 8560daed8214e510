package work

import (
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// FindToken returns the delivery and part that a token names, or ErrNotFound.
func FindToken(v storage.View, token string) (r *record.Record, delivery, part int, err error) {
	token = strings.ToLower(strings.TrimSpace(token))
	fields := strings.Split(token, "-")
	var numbers [3]int64
	if len(fields) != len(numbers)+1 {
		return nil, 0, 0, page.ErrNotFound
	}
	for i := range numbers {
		if numbers[i], err = strconv.ParseInt(fields[i], 36, 64); err != nil {
			return nil, 0, 0, page.ErrNotFound
		}
	}
	if r, err = v.Record(page.ID(numbers[0])); err != nil {
		return nil, 0, 0, err
	}
	delivery, part = int(numbers[1]), int(numbers[2])
	if delivery >= len(r.Deliveries) || !setting.Secret(record.Token(r, delivery, part)).Matches(token) {
		return nil, 0, 0, page.ErrNotFound
	}
	return r, delivery, part, nil
}

// ByToken is FindToken for a link, which may speak only of its own pages.
func (w *Tx) ByToken(link, token string) (r *record.Record, delivery, part int, err error) {
	if r, delivery, part, err = FindToken(w.Store, token); err == nil && r.Deliveries[delivery].Link != link {
		return nil, 0, 0, page.ErrNotFound
	}
	return r, delivery, part, err
}
