package index

import (
	"iter"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// largestStep is the most records that a search reads at once.
const largestStep = 256

// Candidates implements the method of storage.Archive. Each step follows the query's
// sparsest condition, and leaves the others to its caller: a statement that
// checked them too could read any number of rows before it returned one.
func Candidates(catalog Catalog, read func([]page.ID) ([]*record.Record, error), query storage.Query) iter.Seq2[*record.Record, error] {
	return func(yield func(*record.Record, error) bool) {
		if err := walk(catalog, read, query, yield); err != nil {
			yield(nil, err)
		}
	}
}

func walk(catalog Catalog, read func([]page.ID) ([]*record.Record, error), query storage.Query, yield func(*record.Record, error) bool) error {
	selection, err := bound(catalog, query)
	if err != nil || query.State == Member {
		return err
	}
	choices, err := covering(catalog, query.Ref, conditions(query.Filter))
	if err != nil {
		return err
	}
	for selection = selection.unfiltered(min(max(query.Limit, 1), largestStep)); ; selection.Limit = min(2*selection.Limit, largestStep) {
		_, ids, err := sparsest(catalog, selection, choices)
		if len(ids) == 0 || err != nil {
			return err
		}
		records, err := read(ids)
		if err != nil {
			return err
		}
		for _, r := range records {
			if !yield(r, nil) {
				return nil
			}
		}
		if len(ids) < selection.Limit {
			return nil
		}
		selection.Below = ids[len(ids)-1]
	}
}

// conditions lists those of a filter's that have indexes.
func conditions(f storage.Filter) (all []condition) {
	if f.Recipient != "" {
		all = append(all, condition{{ByRecipient, f.Recipient}, {ByTag, pagedTag(f.Recipient)}})
	}
	if f.Sender != "" {
		all = append(all, condition{{BySender, f.Sender}})
	}
	if f.Account != "" {
		all = append(all, condition{{BySender, strings.ToLower(f.Account)}, {ByTag, accountTag(f.Account)}})
	}
	if f.Answer != "" {
		all = append(all, condition{{ByTag, answerTag(f.Answer)}})
	}
	if f.State == page.Failed {
		all = append(all, condition{{ByState, string(f.State)}, {ByTag, partlyFailedTag}})
	} else if f.State != "" {
		all = append(all, condition{{ByState, string(f.State)}})
	}
	return all
}
