package configs

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A column stores its cells in subscribers, or ignores them if set is nil.
type column struct {
	name string
	set  func(subscriber *bridge.Subscriber, cell string) error
}

func directoryColumns() []column {
	type row = *bridge.Subscriber
	text := func(name string, set func(s row, cell string)) column {
		return column{name, func(s row, cell string) error { set(s, cell); return nil }}
	}
	return []column{
		{"name", setName},
		{"devices", setDevices},
		text("authorization_code", func(s row, cell string) { s.AuthorizationCode = bridge.Secret(cell) }),
		text("location_token", func(s row, cell string) { s.LocationToken = bridge.Secret(cell) }),
		{"escalate_after", setEscalateAfter},
		text("escalate_to", func(s row, cell string) { made(&s.Escalate).To = cell }),
		{"latitude", func(s row, cell string) error { return setDegrees(&made(&s.Location).Latitude, cell) }},
		{"longitude", func(s row, cell string) error { return setDegrees(&made(&s.Location).Longitude, cell) }},
		text("country", func(s row, cell string) { made(&s.Location).Country = strings.ToUpper(cell) }),
		text("region", func(s row, cell string) { made(&s.Location).Region = cell }),
		text("city", func(s row, cell string) { made(&s.Location).City = cell }),
		text("street", func(s row, cell string) { made(&s.Location).Street = cell }),
		text("number", func(s row, cell string) { made(&s.Location).Number = cell }),
		text("postcode", func(s row, cell string) { made(&s.Location).Postcode = cell }),
		text("building", func(s row, cell string) { made(&s.Location).Building = cell }),
		text("floor", func(s row, cell string) { made(&s.Location).Floor = cell }),
		text("room", func(s row, cell string) { made(&s.Location).Room = cell }),
	}
}

func (s *staffSheet) readHeader(line int, header []string) {
	known := directoryColumns()
	present := map[string]bool{}
	for i, heading := range header {
		key := headingKey(heading)
		c := column{name: cmp.Or(strings.Join(strings.Fields(heading), " "), "column "+strconv.Itoa(i+1))}
		// Only a key of location may be written after it: Location name is not name.
		if at := slices.IndexFunc(known, func(k column) bool {
			return key == headingKey(k.name) || isPlace(k.name) && key == "location"+k.name
		}); at >= 0 {
			if c = known[at]; present[c.name] {
				s.problem(line, "there are two columns for %s: remove or rename one", c.name)
			}
			present[c.name] = true
		}
		s.columns = append(s.columns, c)
	}
	for _, c := range s.columns {
		// Beside a right one, a near miss is another word; but a guard is worth a false alarm.
		at := slices.IndexFunc(known, func(k column) bool {
			return c.set == nil && (!present[k.name] || k.name == "authorization_code") && misspells(headingKey(c.name), k.name)
		})
		if at >= 0 {
			s.problem(line, "column %q is unknown: did you mean %s? If not, rename it to something less alike", c.name, known[at].name)
		}
	}
}

func isPlace(name string) bool { return fields(&locationKeys{})[name].IsValid() }

// misspells reports whether a heading's key looks like a try at a column's name.
func misspells(key, name string) bool {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(key, part) })
	}
	switch {
	case name == "authorization_code" && (key == "auth" || key == "authorization" || key == "authorisation" || has("auth", "autori") && has("cod", "pin")):
		return true
	case name == "escalate_after" && has("escalat") && has("after", "time", "delay", "min"):
		return true
	case name == "escalate_to" && strings.HasPrefix(key, "escalat"):
		return true
	case key == "county" || key == "zoom" || key == "member": // words in their own right
		return false
	case isPlace(name):
		key = strings.TrimPrefix(key, "location")
	}
	want := headingKey(name)
	return editDistance(key, want) <= max(1, len(want)/5)
}
