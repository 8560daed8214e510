package console

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

const weekdayLayout = "Mon 2 Jan"

// A week is seven days of a schedule, as the calendar shows them.
type week struct {
	Name, Fallback string
	// These are dates, for links.
	First, Earlier, Later string
	Days                  []weekday
	Gaps                  int
	Posted                []directory.PostedShift
}

type weekday struct {
	Label string
	Today bool
	Slots []slot
}

// A slot is the part of a turn that lies in one day. To pick it is to change its Turn.
type slot struct {
	directory.Turn
	From, To  string
	Now, Over bool
}

// weekOf starts on a walltime Day, in the zone of now. It returns nil if there is no such schedule.
func weekOf(d *directory.Directory, schedule string, first, now time.Time) *week {
	const days = 7
	zone := now.Location()
	dawn := func(n int) time.Time { return walltime.StartOf(first.AddDate(0, 0, n), zone) }
	// A day more each way, so that to pick a night shift at the edge is to pick all of it.
	wider, found := d.Calendar(schedule, dawn(-1), dawn(days+1))
	if !found {
		return nil
	}
	own, _ := d.Calendar(schedule, dawn(0), dawn(days))
	date := func(n int) string { return first.AddDate(0, 0, n).Format(time.DateOnly) }
	w := &week{Name: own.Name, Fallback: own.Fallback, First: date(0), Earlier: date(-days), Later: date(days), Posted: own.Posted}
	for _, turn := range own.Turns {
		if len(turn.Who) == 0 && turn.End.After(now) {
			w.Gaps++
		}
	}
	for n := range days {
		w.Days = append(w.Days, weekdayOf(wider.Turns, dawn(n), dawn(n+1), now))
	}
	return w
}

func weekdayOf(turns []directory.Turn, start, end, now time.Time) weekday {
	day := weekday{Label: start.Format(weekdayLayout), Today: !now.Before(start) && now.Before(end)}
	for _, turn := range turns {
		if !turn.Start.Before(end) || !turn.End.After(start) {
			continue
		}
		inDay := turn
		if turn.Start.Before(start) {
			inDay.Start = start
		}
		if turn.End.After(end) {
			inDay.End = end
		}
		s := slot{Turn: turn, From: inDay.Start.In(now.Location()).Format("15:04"), To: inDay.End.In(now.Location()).Format("15:04")}
		if inDay.End.Equal(end) {
			s.To = "24:00"
		}
		if turn.End.Sub(turn.Start) > 25*time.Hour {
			s.Turn = inDay // what is longer than any day is changed a day at a time
		}
		if s.Start.Before(now) {
			s.Start = time.Time{} // from now, so that the calendar keeps who had the hours that are over
		}
		s.Now, s.Over = !now.Before(inDay.Start) && now.Before(inDay.End), !inDay.End.After(now)
		day.Slots = append(day.Slots, s)
	}
	return day
}
