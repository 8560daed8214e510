package roster

import (
	"context"
	"fmt"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

// The spaces of the notes, for tests that damage them.
const (
	EntrySpace = entrySpace
	LogSpace   = logSpace
)

// Fill stores many subscribers, named s0 and so on, in one change.
func (r *Roster) Fill(ctx context.Context, n int) error {
	return r.change(ctx, func(d *directory.Directory, _ version) (entries []*directory.Entry, _ error) {
		for i := range n {
			name, s := fmt.Sprint("s", i), Subscriber{Devices: []string{fmt.Sprint("pager:", 1_000_000+i), "pager:900"}}
			e, err := s.entry(d.NameID(name), name)
			if err != nil {
				return nil, err
			}
			entries = append(entries, e)
		}
		return entries, nil
	})
}
