package work

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Message returns all that is known about a message, or ErrNotFound.
func Message(v storage.View, id page.ID) (*record.Record, error) {
	head, err := v.Record(id)
	if err != nil {
		return nil, err
	}
	if head.Member != nil {
		return nil, page.ErrNotFound
	}
	return whole(v, head)
}

func whole(v storage.View, head *record.Record) (*record.Record, error) {
	if head.Members == nil {
		return head, nil
	}
	members, err := storage.Records(v, record.MemberIDs(head))
	if err != nil {
		return nil, err
	}
	return record.Join(head, members), nil
}

// Search returns the messages that match, newest first.
func Search(v storage.View, query storage.Query) (found []*record.Record, err error) {
	for {
		rows, err := v.Search(query)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			query.Before = row.ID
			if row.Member != nil || len(found) == query.Limit { // a store of a program's own returns members too
				continue
			}
			if row, err = whole(v, row); err != nil {
				return nil, err
			}
			found = append(found, row)
		}
		if len(rows) < query.Limit || len(found) == query.Limit {
			return found, nil
		}
	}
}
