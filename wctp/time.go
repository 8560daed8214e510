package wctp

import (
	"strings"
	"time"
)

const timeLayout = "2006-01-02T15:04:05"

// parseTime reads the format of section 6.2, which is in UTC, and the common
// departures from it: a space for "T", a point for the comma, no seconds, a zone.
func parseTime(s string) (time.Time, bool) {
	const hourAt, minuteAt, secondsAt = len("2006-01-02T"), len("2006-01-02T15"), len("2006-01-02T15:04")
	if len(s) < secondsAt {
		return time.Time{}, false
	}
	if c := s[hourAt-1]; c == ' ' || c == 't' {
		s = s[:hourAt-1] + "T" + s[hourAt:]
	}
	if !strings.HasPrefix(s[secondsAt:], ":") {
		s = s[:secondsAt] + ":00" + s[secondsAt:]
	}
	endOfDay := s[hourAt:minuteAt] == "24"
	if endOfDay {
		s = s[:hourAt] + "00" + s[minuteAt:]
	}
	for _, layout := range [...]string{
		timeLayout, timeLayout + "Z07:00", timeLayout + "Z0700", timeLayout + "Z07",
		timeLayout + " Z07:00", timeLayout + " Z0700", timeLayout + " UTC", timeLayout + " GMT",
	} {
		t, err := time.Parse(layout, s)
		if err != nil {
			continue
		}
		if endOfDay {
			if t.Minute() != 0 || t.Second() != 0 || t.Nanosecond() != 0 {
				break
			}
			t = t.Add(24 * time.Hour)
		}
		return t.UTC(), writableTime(t)
	}
	return time.Time{}, false
}

func writableTime(t time.Time) bool {
	year := t.UTC().Year()
	return 0 <= year && year <= 9999
}

// appendTime stops at milliseconds, since gateways allow a time 23 characters.
func appendTime(b []byte, t time.Time) []byte {
	return t.UTC().AppendFormat(b, timeLayout+",999")
}
