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
