package sqlite

import (
	"database/sql"
	"fmt"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// waits counts alarms by the seconds that they waited.
type waits map[int64]int64

// answerTotals is Totals for the report that has a row for nearly every alarm, since few
// of a recipient's wait equally long. Sorting so many rows, or fetching each, is slow. So
// they are joined into lists in the order of the primary key, and added up here.
func (v view) answerTotals(spans []index.Span) (totals []storage.Total, err error) {
	if len(spans) == 0 {
		return nil, nil
	}
	queries := make([]string, len(spans))
	for i, span := range spans {
		queries[i] = fmt.Sprintf(`SELECT name, outcome, group_concat(seconds), group_concat(messages) FROM totals
			WHERE report = $1 AND level = %d AND period >= %d AND period < %d GROUP BY period, name, outcome`, span.Level, span.From, span.Below)
	}
	counts := map[storage.Heading]waits{}
	err = v.db.each(func(rows *sql.Rows) error {
		var heading storage.Heading
		var seconds, alarms string
		if err := rows.Scan(&heading.Name, &heading.Outcome, &seconds, &alarms); err != nil {
			return err
		}
		if counts[heading] == nil {
			counts[heading] = waits{}
		}
		return counts[heading].add(seconds, alarms)
	}, strings.Join(queries, " UNION ALL "), string(storage.Answers))
	for heading, bySeconds := range counts {
		for seconds, alarms := range bySeconds {
			if heading.Seconds = seconds; alarms != 0 {
				totals = append(totals, storage.Total{Heading: heading, Messages: alarms})
			}
		}
	}
	return totals, err
}

// add takes two lists of the same length, with commas between their numbers.
func (w waits) add(seconds, alarms string) (err error) {
	next := func(list *string) (n int64) {
		var number string
		if number, *list, _ = strings.Cut(*list, ","); err == nil {
			n, err = strconv.ParseInt(number, 10, 64)
		}
		return n
	}
	for seconds != "" && err == nil {
		wait := next(&seconds)
		w[wait] += next(&alarms)
	}
	return err
}
