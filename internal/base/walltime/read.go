// Package walltime reads dates and times as people and spreadsheets write them.
// Where a text could mean two moments, it says so and does not guess.
package walltime

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// maxLength is the longest text that is read, in bytes.
const maxLength = 100

// An Order says how to read a date like 03/04/2027.
type Order string

// The orders.
const (
	Unsaid     Order = ""
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// UnmarshalText reads a setting.
func (o *Order) UnmarshalText(text []byte) error {
	if *o = Order(strings.ToLower(string(text))); *o != DayFirst && *o != MonthFirst {
		return fmt.Errorf(`%q is no order: write "dmy" for the day first, or "mdy" for the month first`, text)
	}
	return nil
}

// A Reading is what a text says, before it is placed on a calendar and in a zone.
type Reading struct {
	// Date is nil for a time alone, and Clock for a date alone.
	Date  *Date
	Clock *Clock
}

// A Date is a day as it was written.
type Date struct {
	year int
	// first and second are the month and the day, unless either is set.
	first, second int
	// either is set if they were written in an order that only the writer knows.
	either  bool
	weekday string
}

// A Clock is a time of day, up to 24:00.
type Clock struct {
	sinceMidnight time.Duration
	// zone is an offset or an abbreviation, if one was written.
	zone string
}

const (
	weekdayPattern = `(?:(mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|day|sday|nesday|rsday|urday)?\.?,? )?`
	yearPattern    = `(\d{4}|\d\d)`
	dayPattern     = `(\d\d?)(?:st|nd|rd|th|\.)?`
	monthPattern   = `([a-z]{3,9})\.?`
	restPattern    = `(?:(?:t|,? (?:at |- )?)(.+))?$`
)

var (
	yearFirst  = regexp.MustCompile(`^` + weekdayPattern + `(\d{4})[-/.](\d\d?)[-/.](\d\d?)` + restPattern)
	compact    = regexp.MustCompile(`^` + weekdayPattern + `(20\d\d)(\d\d)(\d\d)` + restPattern)
	dotted     = regexp.MustCompile(`^` + weekdayPattern + `(\d\d?)\. ?(\d\d?)\. ?` + yearPattern + restPattern)
	slashed    = regexp.MustCompile(`^` + weekdayPattern + `(\d\d?)[-/](\d\d?)[-/]` + yearPattern + restPattern)
	dayMonth   = regexp.MustCompile(`^` + weekdayPattern + dayPattern + `[-/ ]?` + monthPattern + `,?[-/ ]?` + yearPattern + restPattern)
	monthDay   = regexp.MustCompile(`^` + weekdayPattern + monthPattern + `[-/ ]` + dayPattern + `,?[-/ ]` + yearPattern + restPattern)
	clockForm  = regexp.MustCompile(`^(\d\d?)(?:([:.h]?)(\d\d)(?:[:.]?(\d\d)(?:[.,]\d+)?)?)? ?(hrs|h|[ap]\.? ?m\.?)? ?((?:utc|gmt)?[-+]\d\d(?::?\d\d)?|[a-z]{1,5})?$`)
	serialDate = regexp.MustCompile(`^\d{5}([.,]\d+)?$|^0[.,]\d{3,}$`)

	errUnreadable = errors.New("this is no date and time that can be read: write it like 2027-03-14 07:00")
)

// Read reads a date, a time of day, or a date and then a time.
func Read(text string) (r Reading, err error) {
	if len(text) > maxLength {
		return r, errUnreadable
	}
	text = strings.Join(strings.FieldsFunc(strings.ToLower(text), unicode.IsSpace), " ")
	text = strings.TrimPrefix(strings.NewReplacer("\u2013", "-", "\u2011", "-", "\u2212", "-").Replace(text), "'")
	if serialDate.MatchString(text) {
		return r, errors.New("this is a spreadsheet's own number for a date: format the column as a date and time, and save it again")
	}
	var rest string
	if r.Date, rest = readDate(text); r.Date != nil && rest == "" {
		return r, nil
	}
	r.Clock, err = readClock(rest)
	return r, err
}

// readDate returns nil, and all of the text, if that starts with no date.
func readDate(text string) (date *Date, rest string) {
	for _, form := range []struct {
		pattern          *regexp.Regexp
		year, month, day int
	}{{yearFirst, 2, 3, 4}, {compact, 2, 3, 4}, {dotted, 4, 3, 2}, {slashed, 4, 2, 3}, {dayMonth, 4, 3, 2}, {monthDay, 4, 2, 3}} {
		if m := form.pattern.FindStringSubmatch(text); m != nil {
			date = &Date{year: number(m[form.year]), first: month(m[form.month]), second: number(m[form.day]), either: form.pattern == slashed, weekday: m[1]}
			if len(m[form.year]) == 2 {
				date.year += 2000
			}
			return date, m[5]
		}
	}
	return nil, text
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // what is absent is 0
	return n
}

// month returns 0 for a word that is no month in English.
func month(text string) int {
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), text) {
			return int(m)
		}
	}
	return number(text)
}

func readClock(text string) (*Clock, error) {
	if text == "noon" {
		return &Clock{sinceMidnight: 12 * time.Hour}, nil
	}
	m := clockForm.FindStringSubmatch(text)
	if m == nil {
		return nil, errUnreadable
	}
	hour, minute, second, mark := number(m[1]), number(m[3]), number(m[4]), m[5]
	switch {
	case m[3] == "" && mark == "": // 7 may be the morning or the evening
		return nil, errUnreadable
	case mark == "" || mark[0] == 'h':
	case hour > 12 || hour == 0 && mark[0] == 'p':
		return nil, errors.New("with am or pm the hour runs from 1 to 12")
	case mark[0] == 'a':
		hour %= 12
	default:
		hour = hour%12 + 12
	}
	since := time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second)*time.Second
	if minute > 59 || second > 59 || since > 24*time.Hour {
		return nil, errors.New("there is no such time of day")
	}
	return &Clock{sinceMidnight: since, zone: m[6]}, nil
}
