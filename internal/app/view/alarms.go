package view

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	// MaxAlarms is the most that a list of open alarms holds.
	MaxAlarms = 100
	// maxPaged keeps an alarm to a large group to a few lines.
	maxPaged = 8
)

// AlarmCounts sums up the alarms that nobody has taken.
type AlarmCounts struct {
	Awaited int `json:"awaited"`
	// Unanswered counts those of the last day. Urgent counts the ones among them,
	// of the last hour, that somebody could have answered.
	Unanswered int `json:"unanswered"`
	Urgent     int `json:"urgent"`
}

// Alarms lists those that nobody has taken: the urgent, then the awaited, then the rest.
type Alarms struct {
	AlarmCounts
	Listed []Alarm `json:"alarms"`
	// More is how many are not listed.
	More int `json:"more"`
}

// An Alarm is one that is awaited or unanswered.
type Alarm struct {
	MessageSummary
	Urgent bool `json:"urgent"`
	// OneWay is set if it went only to devices that cannot reply.
	OneWay bool `json:"one_way"`
	// Paged is the last few who were, in order. MorePaged counts those before them.
	Paged      []Paged     `json:"paged"`
	MorePaged  int         `json:"more_paged"`
	Escalation *Escalation `json:"escalation,omitempty"`
}

// Paged is how an alarm stands with one person.
type Paged struct {
	Name    string       `json:"name"`
	At      time.Time    `json:"at"`
	State   bridge.State `json:"state"`
	Refused bool         `json:"refused"`
}

// ReadAlarms counts the open alarms, and reads the records of no more than a limit.
func ReadAlarms(ctx context.Context, store storage.Store, limit int) (Alarms, error) {
	return storage.Read(ctx, store, func(v storage.View) (Alarms, error) {
		open, err := work.OpenAlarms(v)
		if err != nil {
			return Alarms{}, err
		}
		alarms := Alarms{AlarmCounts: AlarmCounts{open.Awaited, open.Unanswered, open.Urgent}, Listed: []Alarm{}}
		for i, id := range open.IDs[:min(len(open.IDs), limit)] {
			switch r, err := work.Message(v, id); {
			case errors.Is(err, bridge.ErrNotFound), errors.Is(err, storage.ErrUnfit): // one bad record must not hide the others
			case err != nil:
				return Alarms{}, err
			default:
				alarms.Listed = append(alarms.Listed, alarm(r, i < open.Urgent))
			}
		}
		alarms.More = len(open.IDs) - len(alarms.Listed)
		return alarms, nil
	})
}

func alarm(r *bridge.Record, urgent bool) Alarm {
	a := Alarm{MessageSummary: Summary(r), Urgent: urgent, OneWay: record.OneWay(r), Paged: []Paged{}, Escalation: escalation(r)}
	for _, leg := range r.Legs {
		if leg.Response == 0 && !leg.Retried {
			a.Paged = append(a.Paged, Paged{Name: leg.Name, At: leg.Arrival.UTC(), State: leg.State, Refused: leg.Refused})
		}
	}
	slices.SortStableFunc(a.Paged, func(p, q Paged) int { return p.At.Compare(q.At) }) // a large group's legs come last in a record
	a.MorePaged = max(0, len(a.Paged)-maxPaged)
	a.Paged = a.Paged[a.MorePaged:]
	return a
}
