package postgres

import "github.com/pagerbridge/pagerbridge/internal/core/page"

// Rows travel as one array for each column, which unnest makes rows again.
//
// Where a statement joins them to a table, it compares the first column of the key as
// "= ANY(ARRAY[x])". With a plain "= x", a plan made while the table was empty may
// walk the whole table and look each row up in the arrays.

// column returns one value of each item.
func column[T, V any](items []T, value func(T) V) []V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}

func bigints(ids []page.ID) []int64 { return column(ids, func(id page.ID) int64 { return int64(id) }) }
