package bridge

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"
)

// An Observation is an event as metrics need it, with nothing that a person wrote.
type Observation struct {
	Kind EventKind
	// Input is where the message came in. Link is set if the event is about a
	// delivery, and Response if that delivery is not of the page itself.
	Input, Link string
	Response    bool
	// Age is the time since the delivery's leg arrived.
	Age time.Duration
}

// Observe has a function called with each event once it is durable. It must be
// quick, and set before the bridge is used.
func (b *Bridge) Observe(observe func(Observation)) { b.observe = observe }

func (r *Record) observation(event Event) Observation {
	o := Observation{Kind: event.Kind, Input: r.Message.Origin.Input}
	if event.Delivery > 0 {
		d := &r.Deliveries[event.Delivery-1]
		o.Link, o.Response, o.Age = d.Link, r.Legs[d.Leg].Response != 0, event.At.Sub(r.Legs[d.Leg].Arrival)
	}
	return o
}

// A Minute counts the pages accepted, and their deliveries sent and lost, in
// one minute.
type Minute struct {
	At       time.Time `json:"at"`
	Accepted int       `json:"accepted"`
	Sent     int       `json:"sent"`
	Lost     int       `json:"lost"`
}

// Each node keeps its counts in a note for each minute, so that they outlast a
// restart and add up across a cluster.
const (
	activitySpace = "activity"
	activitySpan  = 60
)

// activity holds this node's counts until they are stored.
type activity struct {
	mu      sync.Mutex
	minutes []Minute
}

func (a *activity) count(at time.Time, o Observation) {
	if o.Response {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if at = at.Truncate(time.Minute); len(a.minutes) == 0 || a.minutes[len(a.minutes)-1].At.Before(at) {
		a.minutes = append(a.minutes[max(0, len(a.minutes)-1):], Minute{At: at})
	}
	switch m := &a.minutes[len(a.minutes)-1]; o.Kind {
	case EventAccepted:
		m.Accepted++
	case EventKind(Sent):
		m.Sent++
	case EventKind(Failed), EventKind(Expired):
		m.Lost++
	}
}

func (a *activity) recent() []Minute {
	a.mu.Lock()
	defer a.mu.Unlock()
	return append([]Minute(nil), a.minutes...)
}

// storeActivity writes the counts that have changed, and drops old ones.
func (d *dispatcher) storeActivity(w *work) error {
	oldest := w.now.Add(-activitySpan * time.Minute)
	for _, minute := range d.activity.recent() {
		if minute.At.Before(oldest) {
			continue
		}
		if err := keepJSON(w, activitySpace, fmt.Sprint(timeKey(minute.At), " ", w.node), minute); err != nil {
			return err
		}
	}
	notes, err := w.Notes(activitySpace, "", 1)
	if err != nil || len(notes) == 0 || !keyTime(notes[0].Key).Before(oldest) {
		return err
	}
	return w.DeleteNote(activitySpace, notes[0].Key)
}

// LastHour returns the counts of the last sixty minutes, oldest first.
func (b *Bridge) LastHour(ctx context.Context) ([]Minute, error) {
	return view(ctx, b.store, func(v View) ([]Minute, error) {
		hour := make([]Minute, activitySpan)
		start := v.Now().Truncate(time.Minute).Add(-(activitySpan - 1) * time.Minute)
		for i := range hour {
			hour[i].At = start.Add(time.Duration(i) * time.Minute)
		}
		notes, err := v.Notes(activitySpace, "", 100*activitySpan)
		for _, note := range notes {
			var m Minute
			if json.Unmarshal(note.Value, &m) != nil || m.At.Before(start) || m.At.After(hour[activitySpan-1].At) {
				continue
			}
			sum := &hour[m.At.Sub(start)/time.Minute]
			sum.Accepted, sum.Sent, sum.Lost = sum.Accepted+m.Accepted, sum.Sent+m.Sent, sum.Lost+m.Lost
		}
		return hour, err
	})
}
