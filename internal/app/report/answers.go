package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/sheet"
	"github.com/pagerbridge/pagerbridge/internal/base/natural"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Answers is how the alarms of a period were answered.
type Answers struct {
	Period
	Recipients []Recipient `json:"recipients"`
}

// A Recipient sums up the alarms that were addressed to one name, whoever took them.
type Recipient struct {
	Recipient  string `json:"recipient"`
	Alarms     int    `json:"alarms"`
	Accepted   int    `json:"accepted"`
	Unanswered int    `json:"unanswered"`
	Cleared    int    `json:"cleared"`
	Awaited    int    `json:"awaited"`
	// Median and P90 are of the time to accept, and nil if none was accepted.
	Median *Seconds `json:"median_seconds"`
	P90    *Seconds `json:"p90_seconds"`
}

// Seconds is a length of time.
type Seconds float64

// Duration is the same, in whole seconds.
func (s *Seconds) Duration() time.Duration {
	return time.Duration(math.Round(float64(*s))) * time.Second
}

// String is empty for nil.
func (s *Seconds) String() string {
	if s == nil {
		return ""
	}
	return strconv.FormatFloat(float64(*s), 'f', -1, 64)
}

// ReadAnswers makes the report. A name counts as one with and without the bridge's domain.
func ReadAnswers(ctx context.Context, store storage.Store, period Period, domain string) (Answers, error) {
	totals, err := read(ctx, store, func(archive storage.Archive, _ time.Time) ([]storage.Total, error) {
		return archive.Totals(storage.Answers, period.Since, period.end())
	})
	byName, suffix := map[string][]*storage.Total{}, "@"+strings.ToLower(domain)
	for i := range totals {
		name := setting.PlainNumber(strings.TrimSuffix(totals[i].Name, suffix))
		byName[name] = append(byName[name], &totals[i])
	}
	answers := Answers{Period: period, Recipients: make([]Recipient, 0, len(byName))}
	for _, name := range slices.SortedFunc(maps.Keys(byName), natural.Compare) {
		answers.Recipients = append(answers.Recipients, sumUp(name, byName[name]))
	}
	return answers, err
}

func sumUp(name string, totals []*storage.Total) Recipient {
	r := Recipient{Recipient: name}
	var waits []*storage.Total
	for _, total := range totals {
		alarms := int(total.Messages)
		switch r.Alarms += alarms; record.Answer(total.Outcome) {
		case record.Accepted:
			r.Accepted, waits = r.Accepted+alarms, append(waits, total)
		case record.Unanswered:
			r.Unanswered += alarms
		case record.Cleared:
			r.Cleared += alarms
		case record.Awaited:
			r.Awaited += alarms
		}
	}
	if n := r.Accepted; n > 0 {
		slices.SortFunc(waits, func(a, b *storage.Total) int { return cmp.Compare(a.Seconds, b.Seconds) })
		r.Median, r.P90 = new((nthWait(waits, (n+1)/2)+nthWait(waits, n/2+1))/2), new(nthWait(waits, (9*n+9)/10))
	}
	return r
}

// nthWait counts from 1, through totals that are in order.
func nthWait(waits []*storage.Total, n int) (wait Seconds) {
	for i := 0; n > 0 && i < len(waits); i++ {
		wait, n = Seconds(waits[i].Seconds), n-int(waits[i].Messages)
	}
	return wait
}

// Sheet returns a header, and a row for each recipient.
func (a Answers) Sheet() [][]string {
	rows := [][]string{{"recipient", "alarms", "accepted", "unanswered", "median_seconds", "p90_seconds", "cleared", "awaited"}}
	for _, r := range a.Recipients {
		rows = append(rows, []string{
			sheet.Inert(r.Recipient), fmt.Sprint(r.Alarms), fmt.Sprint(r.Accepted), fmt.Sprint(r.Unanswered),
			r.Median.String(), r.P90.String(), fmt.Sprint(r.Cleared), fmt.Sprint(r.Awaited),
		})
	}
	return rows
}
