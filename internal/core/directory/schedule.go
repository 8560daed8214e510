package directory

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/natural"
)

// A Schedule is a recipient that means whoever is on duty.
type Schedule struct {
	Name string
	// Shifts that overlap put several people on duty together.
	Shifts []Shift
	// Fallback is paged when nobody is on duty.
	Fallback string
	// Without Escalate, a page has the escalation of whoever is on duty.
	Escalate *Escalation
}

// A Shift puts a recipient on duty from Start up to, but not including, End.
type Shift struct {
	Who   string    `json:"who"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// Source, if set, names where the shift was written, for problems.
	Source string `json:"-"`
}

func (s *Shift) period() period { return period{s.Start, s.End} }

// A PostedShift takes the place of a schedule's own shifts, and of those posted before it.
type PostedShift struct {
	// Number is decimal, and rises with each shift that is posted.
	Number   string `json:"id"`
	Schedule string `json:"schedule"`
	Shift
	// By is who posted it.
	By string `json:"by"`
}

// A schedule has its shifts in order of start.
type schedule struct {
	Schedule
	longest time.Duration
}

func (b *directoryBuilder) addSchedule(written Schedule) {
	s := &schedule{Schedule: written}
	s.Shifts = slices.SortedStableFunc(slices.Values(s.Shifts), func(a, b Shift) int { return a.Start.Compare(b.Start) })
	for _, shift := range s.Shifts {
		s.longest = max(s.longest, shift.End.Sub(shift.Start))
	}
	b.schedules[b.claimName("schedule."+s.Name, s.Name)] = s
}

func (b *directoryBuilder) checkSchedule(s Schedule) {
	key, user := "schedule."+s.Name, "schedule "+s.Name
	if s.Fallback == "" {
		b.problem(key+".fallback", "name who is paged when nobody is on duty")
	} else {
		b.need(key+".fallback", s.Fallback, user)
	}
	now := time.Now()
	for _, shift := range s.Shifts {
		if shift.End.Before(now) && shift.End.After(shift.Start) {
			continue // whoever had it may have left since
		}
		where := key + ".file"
		if shift.Source != "" {
			where += ": " + shift.Source
		}
		b.checkShift(where+": ", shift, user)
	}
	if len(b.problems) == 0 {
		if loop := b.loop(s.Name, from(now)); loop != "" {
			b.problem(key, "its pages would come back to it (%s): name somebody else", loop)
		}
	}
}

func (b *directoryBuilder) checkShift(prefix string, shift Shift, user string) {
	b.need(prefix+"who", shift.Who, user)
	if !shift.End.After(shift.Start) {
		b.problem(prefix+"end", "the shift must end after it starts")
	}
}

// from returns the period that starts at a time, and never ends.
func from(start time.Time) period { return period{start, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)} }

// during returns the schedule's own shifts that touch a period.
func (s *schedule) during(p period) (shifts []Shift) {
	earliest := p.start.Add(-s.longest)
	first := sort.Search(len(s.Shifts), func(i int) bool { return !s.Shifts[i].Start.Before(earliest) })
	for _, shift := range s.Shifts[first:] {
		if !shift.Start.Before(p.end) {
			break
		}
		if shift.End.After(p.start) {
			shifts = append(shifts, shift)
		}
	}
	return shifts
}

// posted returns the posted shifts that touch a period, the latest first.
func (d *Directory) posted(s *schedule, p period) []PostedShift {
	shifts := []PostedShift{}
	for e := range d.find(bySchedule, d.Key(s.Name)) {
		if _, some := e.Shift.period().within(p); some {
			shifts = append(shifts, *e.Shift)
		}
	}
	slices.SortFunc(shifts, func(a, b PostedShift) int { return natural.Compare(b.Number, a.Number) })
	return shifts
}

// shiftsAt returns the shifts in force at a time, and the posted shift if that is what they are.
func (d *Directory) shiftsAt(s *schedule, at time.Time) ([]Shift, *PostedShift) {
	return s.inForce(d.posted(s, period{at, at.Add(time.Nanosecond)}), at)
}

func (s *schedule) inForce(posted []PostedShift, at time.Time) ([]Shift, *PostedShift) {
	for i := range posted {
		if posted[i].period().holds(at) {
			return []Shift{posted[i].Shift}, &posted[i]
		}
	}
	return s.during(period{at, at.Add(time.Nanosecond)}), nil
}

// A Turn is a stretch of time with the same people on duty. With nobody, it is a gap.
type Turn struct {
	Who   []string  `json:"who"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// Posted is set if a posted shift has taken the place of the file's.
	Posted bool `json:"posted"`
}

// turns divides all of a period into turns.
func (d *Directory) turns(s *schedule, p period) (turns []Turn) {
	posted, edges := d.posted(s, p), []time.Time{p.start, p.end}
	shifts := s.during(p)
	for i := range posted {
		shifts = append(shifts, posted[i].Shift)
	}
	for _, shift := range shifts {
		inside, _ := shift.period().within(p)
		edges = append(edges, inside.start, inside.end)
	}
	slices.SortFunc(edges, time.Time.Compare)
	edges = slices.CompactFunc(edges, time.Time.Equal)
	for i, start := range edges[:len(edges)-1] {
		shifts, change := s.inForce(posted, start)
		turn := Turn{Who: []string{}, Start: start.UTC(), End: edges[i+1].UTC(), Posted: change != nil}
		for _, shift := range shifts {
			turn.Who = append(turn.Who, d.Spelling(shift.Who))
		}
		slices.SortFunc(turn.Who, natural.Compare)
		turn.Who = slices.Compact(turn.Who)
		if last := len(turns) - 1; last >= 0 && turns[last].Posted == turn.Posted && slices.Equal(turns[last].Who, turn.Who) {
			turns[last].End = turn.End
		} else {
			turns = append(turns, turn)
		}
	}
	return turns
}

// A Calendar is a schedule over some period.
type Calendar struct {
	Name     string `json:"name"`
	Fallback string `json:"fallback"`
	// Turns cover all of the period, in order.
	Turns []Turn `json:"turns"`
	// Posted are the posted shifts that touch it, the latest first.
	Posted []PostedShift `json:"posted_shifts"`
}

// Calendar returns a schedule's, and reports whether there is such a schedule.
func (d *Directory) Calendar(name string, start, end time.Time) (Calendar, bool) {
	s, p := d.schedules[d.Key(name)], period{start, end}
	if s == nil {
		return Calendar{}, false
	}
	return Calendar{Name: s.Name, Fallback: s.Fallback, Turns: d.turns(s, p), Posted: d.posted(s, p)}, true
}

// PostedCount returns a schedule's own spelling, or nothing, and how many posted shifts it has.
func (d *Directory) PostedCount(schedule string) (name string, count int) {
	s := d.schedules[d.Key(schedule)]
	if s == nil {
		return "", 0
	}
	for range d.find(bySchedule, d.Key(schedule)) {
		count++
	}
	return s.Name, count
}

// Schedules returns the schedules' names, in order.
func (d *Directory) Schedules() (names []string) {
	for _, s := range d.schedules {
		names = append(names, s.Name)
	}
	slices.SortFunc(names, natural.Compare)
	return names
}

// escalationOnDuty returns the escalation of the first on duty who has one.
func (d *Directory) escalationOnDuty(s *schedule, at time.Time, depth int) *Escalation {
	var escalation *Escalation
	staffed := false
	shifts, _ := d.shiftsAt(s, at)
	for _, shift := range shifts {
		if !d.IsSuspended(shift.Who) {
			staffed, escalation = true, cmp.Or(escalation, d.escalationAt(shift.Who, at, depth))
		}
	}
	if !staffed {
		return d.escalationAt(s.Fallback, at, depth)
	}
	return escalation
}
