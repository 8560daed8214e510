package walltime

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ErrOrder is wrapped in the error for a date like 03/04/2027 whose Order is Unsaid.
var ErrOrder = errors.New("write it year first")

// ErrTwice is wrapped in the error for a time that the clocks show twice in one night.
var ErrTwice = errors.New("the time is ambiguous, since the clocks go back")

// Shows returns the order that a date proves, as 13/04/2027 does, or else Unsaid.
func (d *Date) Shows() Order {
	switch {
	case d == nil || !d.either:
	case d.first > 12 && d.second <= 12:
		return DayFirst
	case d.second > 12 && d.first <= 12:
		return MonthFirst
	}
	return Unsaid
}

// Day returns the date as its midnight in UTC, for Clock.On.
func (d *Date) Day(order Order) (time.Time, error) {
	month, day := d.first, d.second
	if d.either && order == Unsaid {
		if order = d.Shows(); order == Unsaid && month != day && max(month, day) <= 12 && min(month, day) > 0 {
			return time.Time{}, fmt.Errorf("the date is ambiguous, and may be %d %s or %d %s: %w", month, time.Month(day), day, time.Month(month), ErrOrder)
		}
	}
	if d.either && order == DayFirst {
		month, day = day, month
	}
	t := time.Date(d.year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	switch {
	case t.Month() != time.Month(month) || t.Day() != day:
		return t, errors.New("there is no such date: write it like 2027-03-14")
	case d.year < 1970 || d.year > 2200:
		return t, fmt.Errorf("the year %d is out of range: write the date like 2027-03-14", d.year)
	case !strings.HasPrefix(strings.ToLower(t.Weekday().String()), d.weekday):
		return t, fmt.Errorf("%s is a %s: correct the day or the date", t.Format("2 January 2006"), t.Weekday())
	}
	return t, nil
}

// On returns the moment at which a zone's clocks read this on a Day. When they change,
// that may be never or twice, which is an error unless an offset or abbreviation settles it.
func (c *Clock) On(day time.Time, zone *time.Location) (time.Time, error) {
	wall := day.Add(c.sinceMidnight)
	if offset, fixed := c.offset(); fixed {
		return wall.Add(-offset), nil
	}
	moments := momentsOf(wall, zone)
	if c.zone != "" {
		moments = slices.DeleteFunc(moments, func(t time.Time) bool { return !strings.EqualFold(t.Format("MST"), c.zone) })
		if len(moments) == 0 {
			return wall, fmt.Errorf("%s is not the time in %s on that day: leave it out, or write an offset like -05:00", strings.ToUpper(c.zone), zone)
		}
	}
	switch len(moments) {
	case 0:
		return wall, fmt.Errorf("there is no %s in %s, since the clocks go forward: write a time before or after the change", wall.Format("15:04 on 2 January 2006"), zone)
	case 1:
		return moments[0], nil
	}
	return wall, fmt.Errorf("%w: write %s for the first, or %s for the second", ErrTwice,
		moments[0].Format("15:04 -07:00"), moments[1].Format("15:04 -07:00"))
}

func (c *Clock) offset() (offset time.Duration, fixed bool) {
	text := strings.TrimPrefix(strings.TrimPrefix(c.zone, "utc"), "gmt")
	if c.zone != "" && text == "" || text == "z" {
		return 0, true
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, text); err == nil {
			_, seconds := t.Zone()
			return time.Duration(seconds) * time.Second, true
		}
	}
	return 0, false
}

// momentsOf returns, in order, when a zone's clocks show a reading, which is given as if in UTC.
func momentsOf(wall time.Time, zone *time.Location) (moments []time.Time) {
	for _, around := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(around).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := t.Zone(); actual == offset && !slices.ContainsFunc(moments, t.Equal) {
			moments = append(moments, t)
		}
	}
	return moments
}

// StartOf returns the first moment of a Day in a zone, even one whose clocks change at midnight.
func StartOf(day time.Time, zone *time.Location) time.Time {
	if moments := momentsOf(day, zone); len(moments) > 0 {
		return moments[0]
	}
	_, before := day.Add(-24 * time.Hour).In(zone).Zone()
	return day.Add(-time.Duration(before) * time.Second).In(zone)
}

// DayOf returns the Day that a moment is in, in a zone.
func DayOf(t time.Time, zone *time.Location) time.Time {
	year, month, day := t.In(zone).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

// Parse reads a date with a time. A time alone is the next time after a moment that the clocks read so.
func Parse(text string, after time.Time, zone *time.Location) (time.Time, error) {
	r, err := Read(text)
	switch {
	case err != nil:
		return time.Time{}, err
	case r.Clock == nil:
		return time.Time{}, errors.New("give the time of day too, like 2027-03-14 07:00")
	case r.Date == nil:
		return r.Clock.Next(after, zone)
	}
	day, err := r.Date.Day(Unsaid)
	if err != nil {
		return day, err
	}
	return r.Clock.On(day, zone)
}

// Next returns the first time after a moment that the clocks read this.
func (c *Clock) Next(after time.Time, zone *time.Location) (time.Time, error) {
	day := DayOf(after, zone)
	if offset, fixed := c.offset(); fixed {
		day = DayOf(after.Add(offset), time.UTC)
	}
	// An hour that is missing or comes twice today is of no matter once it is past.
	hour, minute, second := after.In(zone).Clock()
	past := c.sinceMidnight <= time.Duration(hour*3600+minute*60+second)*time.Second
	if t, err := c.On(day, zone); err == nil && t.After(after) || err != nil && !past {
		return t, err
	}
	return c.On(day.AddDate(0, 0, 1), zone)
}
