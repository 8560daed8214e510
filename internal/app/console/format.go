package console

import (
	"fmt"
	"html/template"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// formats are the functions that templates call. Times are shown in the zone.
func formats(zone *time.Location) template.FuncMap {
	local := func(layout string) func(time.Time) string {
		return func(t time.Time) string { return t.In(zone).Format(layout) }
	}
	return template.FuncMap{
		"iso":      func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
		"stamp":    local(time.DateTime),
		"day":      local(time.DateOnly),
		"weekday":  func(t time.Time) string { return weekdayIn(t.In(zone), time.Now().In(zone)) },
		"clock":    local(time.TimeOnly),
		"minute":   local("15:04"),
		"picker":   local("2006-01-02T15:04"), // the value of an <input type="datetime-local">
		"zone":     local("MST"),
		"zoneName": func() string { return strings.ReplaceAll(zone.String(), "_", " ") },
		"since":    func(t time.Time) string { return span(time.Since(t)) },
		"until":    func(t time.Time) string { return span(time.Until(t)) },
		"span":     span,
		"exactly":  exactSpan,
		"spoken":   spoken,
		"link":     linkName,
		"owner":    ownerOf,
		"event":    eventName,
		"number":   number,
		"count":    count,
		"sentence": sentence,
		"excerpt":  excerpt,
		"segment":  url.PathEscape,
		"states":   view.States,
	}
}

// weekdayIn writes a day as the calendar does, with its year if that is not this one.
func weekdayIn(t, now time.Time) string {
	if t.Year() != now.Year() {
		return t.Format(weekdayLayout + " 2006")
	}
	return t.Format(weekdayLayout)
}

// span writes a length of time as roughly as a person would say it.
func span(d time.Duration) string {
	const day = 24 * time.Hour
	switch d = max(d, 0); {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", d/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 2*day:
		return fmt.Sprintf("%d h", d/time.Hour)
	}
	return fmt.Sprintf("%d days", d/day)
}

func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return number(n) + " " + many
}

func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// excerpt keeps a list small, however long its messages are.
func excerpt(text string) string {
	const most = 160
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}
