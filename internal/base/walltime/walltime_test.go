package walltime

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func zoneOf(tb testing.TB, name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil {
		tb.Fatal(err)
	}
	return zone
}

func TestSpellings(t *testing.T) {
	want := time.Date(2027, 1, 15, 0, 30, 0, 0, time.UTC)
	for _, text := range []string{
		"2027-01-14 19:30", "2027-01-14T19:30:00", "2027-1-14 19:30:00.000", "2027/01/14 19:30", "2027.01.14 19.30", "20270114T193000", "20270114 1930",
		"2027-01-15T00:30:00Z", "2027-01-15 00:30 UTC", "2027-01-14T19:30:00-05:00", "2027-01-15 01:30 +0100", "2027-01-15 01:30 GMT+01", "2027-01-14 19:30 EST",
		"14.01.2027 19:30", "14. 1. 2027 19:30", "14.01.27 19:30", "14/01/2027 19h30", "14-01-2027 19:30", "1/14/2027 7:30 PM", "1/14/27 7:30:00\u202fp.m.",
		"14 Jan 2027 19:30", "14-Jan-27 19:30", "14JAN2027 1930", "Thursday, January 14th, 2027 at 7:30pm", "Thu 14 January 2027, 19:30 hrs", "Jan. 14, 2027  19:30", "'2027-01-14 19:30",
		"19:30", "7:30 pm",
	} {
		if got, err := Parse(text, want.Add(-time.Hour), zoneOf(t, "America/New_York")); err != nil || !got.Equal(want) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestEdgesAndRefusals(t *testing.T) {
	evening := time.Date(2027, 3, 14, 0, 0, 0, 0, time.UTC) // 19:00 on the eve of daylight saving
	for text, want := range map[string]string{
		"2027-01-14 12:00 am":     "2027-01-14T05:00:00Z",
		"2027-01-14 12pm":         "2027-01-14T17:00:00Z",
		"2027-01-14 noon":         "2027-01-14T17:00:00Z",
		"2027-01-14 24:00":        "2027-01-15T05:00:00Z",
		"04/04/2027 07:00":        "2027-04-04T11:00:00Z",
		"03.04.2027 07:00":        "2027-04-03T11:00:00Z",
		"07:00":                   "2027-03-14T11:00:00Z",
		"19:00":                   "2027-03-14T23:00:00Z",
		"2027-11-07 01:30 EDT":    "2027-11-07T05:30:00Z",
		"2027-11-07 01:30 -05:00": "2027-11-07T06:30:00Z",
		"03/04/2027 07:00":        "may be 3 April or 4 March",
		"2027-11-07 01:30":        "write 01:30 -04:00 for the first, or 01:30 -05:00 for the second",
		"2027-03-14 02:30":        "the clocks go forward",
		"02:30":                   "the clocks go forward",
		"2027-07-01 07:00 EST":    "EST is not the time",
		"2027-02-29 07:00":        "no such date",
		"14 Foo 2027 07:00":       "no such date",
		"Mon 14 Jan 2027 07:00":   "is a Thursday",
		"2027-01-14 24:01":        "no such time",
		"2027-01-14 13:00 pm":     "from 1 to 12",
		"2027-01-14 7":            "can be read",
		"2027-01-14 midnight":     "can be read",
		"2027-01-14":              "the time of day too",
		"46401.8125":              "format the column",
	} {
		at, err := Parse(text, evening, zoneOf(t, "America/New_York"))
		got := at.UTC().Format(time.RFC3339)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestADayThatHasNoMidnight(t *testing.T) {
	got := StartOf(time.Date(2027, 9, 5, 0, 0, 0, 0, time.UTC), zoneOf(t, "America/Santiago")).Format(time.RFC3339)
	if got != "2027-09-05T01:00:00-03:00" {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("Thu, 14-Jan-27 7:30 pm EST")
	f.Add("2027-11-07T01:30:00-05:00")
	zone := zoneOf(f, "America/New_York")
	f.Fuzz(func(t *testing.T, text string) {
		at, err := Parse(text, time.Unix(1_800_000_000, 0), zone)
		if err != nil || at.Year() <= 1970 || at.Year() >= 2200 {
			return
		}
		if again, err := Parse(at.UTC().Format(time.RFC3339), time.Time{}, zone); err != nil || !again.Equal(at) {
			t.Errorf("%q is %v, which reads back as %v, %v", text, at, again, err)
		}
	})
}
