package configs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

// maxShifts is over twenty years of three shifts a day, for four people at a time.
const maxShifts = 100_000

// A rota is a schedule's file as it is being read.
type rota struct {
	sheet
	zone  *time.Location
	order walltime.Order
	// endsExclude is set if the file shows that an end which is a date alone leaves that day out.
	endsExclude bool
}

// rotaColumns holds the index of each column, or -1.
type rotaColumns struct{ who, start, end, startDate, endDate, width int }

// A rotaRow is a shift as it is written.
type rotaRow struct {
	line       int
	who        string
	start, end rotaTime
}

type rotaTime struct {
	walltime.Reading
	column, text string
}

// The keys of the headings that each column may have, with the likeliest meaning first.
func whoHeadings() []string   { return []string{"who", "oncall", "onduty", "name"} }
func startHeadings() []string { return []string{"start", "starttime", "from", "startdate"} }
func endHeadings() []string   { return []string{"end", "endtime", "until", "to", "enddate"} }

func (r *rota) read(content []byte) []directory.Shift {
	line, header, rows := r.open(content, "who, start and end", func(has func(string) bool) bool {
		return slices.ContainsFunc(whoHeadings(), has) && slices.ContainsFunc(startHeadings(), has) && slices.ContainsFunc(endHeadings(), has)
	})
	if header == nil {
		return nil
	}
	columns := r.readHeader(line, header)
	var written []rotaRow
	for line, cells := range rows {
		if len(written) == maxShifts {
			r.problem(line, "a rota may have %d shifts: remove those that are over", maxShifts)
			return nil
		}
		if row, err := columns.readRow(line, cells); err != nil {
			r.problem(line, "%v", err)
		} else if row.who != "" {
			written = append(written, row)
		}
	}
	r.order = cmp.Or(r.order, orderShown(written))
	r.endsExclude = r.handsOverAtMidnight(written)
	var shifts []directory.Shift
	for _, row := range written {
		if shift, err := r.shift(row); err != nil {
			r.problem(row.line, "%v", err)
		} else {
			shifts = append(shifts, shift)
		}
	}
	return shifts
}

func (r *rota) readHeader(line int, header []string) rotaColumns {
	keys := make([]string, len(header))
	for i, heading := range header {
		keys[i] = headingKey(heading)
	}
	find := func(headings ...string) int {
		for _, key := range headings {
			if i := slices.Index(keys, key); i >= 0 {
				if slices.Contains(keys[i+1:], key) {
					r.problem(line, "there are two columns for %s: remove or rename one", key)
				}
				keys[i] = ""
				return i
			}
		}
		return -1
	}
	return rotaColumns{
		who: find(whoHeadings()...), start: find(startHeadings()...), end: find(endHeadings()...),
		startDate: find("startdate", "date"), endDate: find("enddate"), width: len(header),
	}
}

// readRow returns a row with no who for one that is blank.
func (c rotaColumns) readRow(line int, cells []string) (row rotaRow, err error) {
	cell := func(i int) string {
		if i < 0 || i >= len(cells) {
			return ""
		}
		return cleanCell(strings.Map(func(r rune) rune {
			if isInvisible(r) {
				return -1
			}
			return r
		}, cells[i]))
	}
	for i := c.width; i < len(cells); i++ {
		if cell(i) != "" {
			return row, fmt.Errorf("cell %d has no heading: give its column one, or put quotes around a cell that holds the separator", i+1)
		}
	}
	row = rotaRow{line: line, who: cell(c.who)}
	switch {
	case row.who == "" && cell(c.start) == "" && cell(c.end) == "":
		return row, nil
	case row.who == "":
		return row, errors.New("who: the cell is empty: name somebody, or remove the row to leave this time to the fallback")
	case hasExponent(row.who) && scientific.MatchString(row.who):
		return row, fmt.Errorf("who: %w", errRounded)
	}
	if row.start, err = readRotaTime("start", cell(c.startDate), cell(c.start)); err == nil {
		row.end, err = readRotaTime("end", cell(c.endDate), cell(c.end))
	}
	return row, err
}

// readRotaTime reads a cell, which may take its date from another.
func readRotaTime(column, date, text string) (t rotaTime, err error) {
	if text == "" {
		return t, fmt.Errorf("%s: the cell is empty", column)
	}
	t = rotaTime{column: column, text: text}
	if t.Reading, err = walltime.Read(text); err == nil && t.Date == nil && date != "" {
		var day walltime.Reading
		day, err = walltime.Read(date)
		t.Date, t.text = day.Date, date+" "+text
	}
	return t, t.wrap(err)
}

func (t rotaTime) wrap(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, walltime.ErrOrder):
		return fmt.Errorf(`%s: %.100q: %w, or set date_order to "dmy" or "mdy"`, t.column, t.text, err)
	}
	return fmt.Errorf("%s: %.100q: %w", t.column, t.text, err)
}

// orderShown returns the order of day and month that the file's own dates prove, if they agree.
func orderShown(rows []rotaRow) (order walltime.Order) {
	for _, row := range rows {
		for _, shown := range []walltime.Order{row.start.Date.Shows(), row.end.Date.Shows()} {
			if order = cmp.Or(order, shown); shown != walltime.Unsaid && shown != order {
				return walltime.Unsaid
			}
		}
	}
	return order
}

// handsOverAtMidnight reports whether each end that is a date alone, but for the
// last, is the date on which another shift starts.
func (r *rota) handsOverAtMidnight(rows []rotaRow) bool {
	starts := map[time.Time]bool{}
	var ends []time.Time
	for _, row := range rows {
		start, startErr := r.day(row.start)
		end, endErr := r.day(row.end)
		if startErr != nil || endErr != nil {
			continue
		}
		if starts[start] = true; row.end.Clock == nil && end.Equal(start) {
			return false // here an end includes its day
		} else if row.end.Clock == nil {
			ends = append(ends, end)
		}
	}
	slices.SortFunc(ends, time.Time.Compare)
	ends = slices.Compact(ends)
	return len(ends) > 1 && !slices.ContainsFunc(ends[:len(ends)-1], func(end time.Time) bool { return !starts[end] })
}

func (r *rota) day(t rotaTime) (time.Time, error) {
	if t.Date == nil {
		return time.Time{}, errors.New("give the date too, like 2027-03-14 07:00")
	}
	return t.Date.Day(r.order)
}

func (r *rota) shift(row rotaRow) (shift directory.Shift, err error) {
	shift = directory.Shift{Who: row.who, Source: r.source(row.line)}
	day, err := r.day(row.start)
	if shift.Start = walltime.StartOf(day, r.zone); err == nil && row.start.Clock != nil {
		shift.Start, err = row.start.Clock.On(day, r.zone)
	}
	if err != nil {
		return shift, row.start.wrap(err)
	}
	if shift.End, err = r.end(row, day, shift.Start); err == nil && !shift.End.After(shift.Start) {
		err = errors.New("the shift must end after it starts: a night shift ends on the next day")
	}
	return shift, row.end.wrap(err)
}

func (r *rota) end(row rotaRow, startDay, start time.Time) (time.Time, error) {
	if row.end.Date == nil {
		return row.end.Clock.Next(start, r.zone)
	}
	day, err := r.day(row.end)
	next := startDay.AddDate(0, 0, 1)
	switch {
	case err != nil:
		return day, err
	case row.end.Clock != nil:
		return row.end.Clock.On(day, r.zone)
	case day.Equal(startDay) && row.start.Clock == nil:
		return walltime.StartOf(next, r.zone), nil // the whole of one day
	case r.endsExclude || day.Equal(next) && row.start.Clock != nil: // some exports leave out 00:00
		return walltime.StartOf(day, r.zone), nil
	}
	return day, errors.New("a date alone is ambiguous: add 00:00 to end as that day starts, or 24:00 to include it")
}
