package view

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

// DutyHorizon is how far ahead a Duty looks.
const DutyHorizon = 7 * 24 * time.Hour

// A Duty is how a schedule stands now.
type Duty struct {
	Name     string `json:"name"`
	Fallback string `json:"fallback"`
	// OnDuty is empty in a gap. Until is zero if that does not change within DutyHorizon.
	OnDuty []string  `json:"on_duty"`
	Until  time.Time `json:"until,omitzero"`
	// Paged are those whom a page would reach, after forwards and suspensions.
	Paged []string `json:"paged"`
	// NextGap is when nobody is next on duty, if that is still to come within DutyHorizon.
	NextGap time.Time `json:"next_gap,omitzero"`
}

// Diverted reports whether a page would reach others than the schedule itself names.
func (d Duty) Diverted() bool {
	named := d.OnDuty
	if len(named) == 0 {
		named = []string{d.Fallback}
	}
	return !slices.Equal(slices.Sorted(slices.Values(named)), slices.Sorted(slices.Values(d.Paged)))
}

// Duties returns that of each schedule, in order of name.
func Duties(d *directory.Directory, now time.Time) []Duty {
	duties := []Duty{}
	for _, name := range d.Schedules() {
		calendar, _ := d.Calendar(name, now, now.Add(DutyHorizon))
		duty := Duty{Name: name, Fallback: calendar.Fallback, OnDuty: calendar.Turns[0].Who, Paged: []string{}}
		for _, turn := range calendar.Turns[1:] {
			if duty.Until.IsZero() && !slices.Equal(turn.Who, duty.OnDuty) {
				duty.Until = turn.Start
			}
			if duty.NextGap.IsZero() && len(turn.Who) == 0 {
				duty.NextGap = turn.Start
			}
		}
		meaning, _ := d.Resolve(name, now) // a refusal leaves nobody to be paged
		for _, target := range meaning.Targets {
			duty.Paged = append(duty.Paged, target.Name)
		}
		duties = append(duties, duty)
	}
	return duties
}
