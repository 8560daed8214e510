package report

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/sheet"
	"github.com/pagerbridge/pagerbridge/internal/base/natural"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Usage is what each account sent in a period.
type Usage struct {
	Period
	// TimeZone is where the months begin.
	TimeZone string `json:"time_zone"`
	Counts
	Accounts []Account `json:"accounts"`
	// Months are those from the first that has totals to the present one, oldest first.
	Months []Month `json:"months"`
}

// Counts are of the messages received in some period.
type Counts struct {
	// Messages counts a page to a group as one.
	Messages int `json:"messages"`
	// Parts are those that a next hop took, for all devices.
	Parts int `json:"parts"`
	// Failed are the messages that failed or expired, and reached nobody.
	Failed int `json:"failed"`
}

// An Account is one's counts. Senders that have none share the empty name.
type Account struct {
	Account string `json:"account"`
	Counts
}

// A Month is as much of one as lies in the period.
type Month struct {
	Month string `json:"month"`
	Counts
	Accounts []Account `json:"accounts"`
}

// ReadUsage makes the report, with months that begin at midnight in a zone.
func ReadUsage(ctx context.Context, store storage.Store, period Period, zone *time.Location) (Usage, error) {
	return read(ctx, store, func(archive storage.Archive, now time.Time) (Usage, error) {
		usage := Usage{Period: period, TimeZone: zone.String(), Accounts: []Account{}, Months: []Month{}}
		from, err := archive.FirstTotal()
		if from.IsZero() || err != nil {
			return usage, err
		}
		if from.Before(period.Since) {
			from = period.Since
		}
		var all []storage.Total
		for from.Before(period.end()) {
			until := MonthStart(from.In(zone), 1)
			if until.After(period.end()) || until.After(now) { // the present month takes what a fast clock has put after it
				until = period.end()
			}
			totals, err := archive.Totals(storage.Usage, from, until)
			if err != nil {
				return usage, err
			}
			month := Month{Month: from.In(zone).Format(monthLayout)}
			month.Counts, month.Accounts = byAccount(totals)
			usage.Months, all, from = append(usage.Months, month), append(all, totals...), until
		}
		usage.Counts, usage.Accounts = byAccount(all)
		return usage, nil
	})
}

func byAccount(totals []storage.Total) (sum Counts, accounts []Account) {
	counts := map[string]Counts{}
	for _, total := range totals {
		sum, counts[total.Name] = sum.plus(total), counts[total.Name].plus(total)
	}
	accounts = make([]Account, 0, len(counts))
	for _, name := range slices.SortedFunc(maps.Keys(counts), natural.Compare) {
		accounts = append(accounts, Account{name, counts[name]})
	}
	return sum, accounts
}

func (c Counts) plus(total storage.Total) Counts {
	c.Messages, c.Parts = c.Messages+int(total.Messages), c.Parts+int(total.Parts)
	if total.Outcome == storage.OutcomeFailed {
		c.Failed += int(total.Messages)
	}
	return c
}

// Sheet returns a header, and a row for each account in each month.
func (u Usage) Sheet() [][]string {
	rows := [][]string{{"month", "account", "messages", "parts", "failed"}}
	for _, month := range u.Months {
		for _, a := range month.Accounts {
			rows = append(rows, []string{month.Month, sheet.Inert(a.Account), fmt.Sprint(a.Messages), fmt.Sprint(a.Parts), fmt.Sprint(a.Failed)})
		}
	}
	return rows
}
