package console

import (
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// parameters maps the names in a query to the fields that take their values.
type parameters map[string]*string

// read fills the fields, and returns the names that it does not know.
func (p parameters) read(r *http.Request) (ignored []string) {
	query := r.URL.Query()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if field := p[name]; field != nil {
			*field = query.Get(name)
		} else {
			ignored = append(ignored, name)
		}
	}
	return ignored
}

// zoneOf is that of the times in a request and its answer. The API stays in UTC.
func (c *Console) zoneOf(r *http.Request) *time.Location {
	if forProgram(r) {
		return time.UTC
	}
	return c.Zone
}

// nowFor is the time, in the zone in which a request's times are read.
func (c *Console) nowFor(r *http.Request) time.Time { return time.Now().In(c.zoneOf(r)) }

// badQuery makes a mistake in a query the request's fault.
func badQuery(err error) error {
	if err == nil {
		return nil
	}
	return &problem{http.StatusBadRequest, err.Error()}
}

// A timeField is a date picker, or else shows the text that could not be read.
type timeField struct {
	Name, Label, Text string
	At                time.Time
}

func (c *Console) timeFields(r *http.Request) []timeField {
	fields := []timeField{{Name: "since", Label: "Since"}, {Name: "until", Label: "Until"}}
	for i := range fields {
		f := &fields[i]
		f.Text = r.URL.Query().Get(f.Name)
		if filter, err := (view.Search{Since: f.Text}).Filter(c.nowFor(r)); err == nil {
			f.At, f.Text = filter.Since, ""
		}
	}
	return fields
}
