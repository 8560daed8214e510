package record

import "github.com/pagerbridge/pagerbridge/internal/core/page"

// A Tally counts legs, so that a head can act without reading its members.
type Tally struct {
	// The legs of the page itself, by state.
	Queued    int `json:"queued,omitempty"`
	Sent      int `json:"sent,omitempty"`
	Delivered int `json:"delivered,omitempty"`
	Read      int `json:"read,omitempty"`
	Failed    int `json:"failed,omitempty"`
	Expired   int `json:"expired,omitempty"`
	Cancelled int `json:"cancelled,omitempty"`
	// Waiting counts what has yet to be sent, and Responses how much of that is not the page.
	Waiting   int `json:"waiting,omitempty"`
	Responses int `json:"responses,omitempty"`
	Retriable int `json:"retriable,omitempty"`
	Accepted  int `json:"accepted,omitempty"`
	// Of the latest step's legs, Standing are not lost, and Undecided have not refused either.
	Standing  int `json:"standing,omitempty"`
	Undecided int `json:"undecided,omitempty"`
	// The deliveries of the page that went out, by whether their device can reply.
	OneWay int `json:"one_way,omitempty"`
	TwoWay int `json:"two_way,omitempty"`
}

// ownTally counts the legs that a row holds itself.
func (r *Record) ownTally() (t Tally) {
	for i := range r.Legs {
		leg := &r.Legs[i]
		count(&t.Waiting, leg.State == page.Queued)
		count(&t.Retriable, leg.retriable())
		if leg.Response != 0 {
			count(&t.Responses, leg.State == page.Queued)
			continue
		}
		count(t.of(leg.State), true)
		count(&t.Accepted, leg.Accepted)
		standing := !leg.State.Lost() && (r.Alarm == nil || i >= r.Alarm.Wave)
		count(&t.Standing, standing)
		count(&t.Undecided, standing && !leg.Refused)
	}
	for i := range r.Deliveries {
		if d := &r.Deliveries[i]; r.Legs[d.Leg].Response == 0 && d.Follows == 0 {
			// A leg that is sent may yet go on to its next device.
			count(&t.Waiting, r.Legs[d.Leg].State != page.Queued && (d.State == page.Queued || !d.ConfirmBy.IsZero()))
			count(&t.OneWay, page.Progress(d.State) > 0 && d.OneWay)
			count(&t.TwoWay, page.Progress(d.State) > 0 && !d.OneWay)
		}
	}
	return t
}

// tally counts all the legs of a message, given its head.
func (r *Record) tally() Tally {
	t := r.ownTally()
	if r.Members != nil {
		t.add(r.Members.Tally, 1)
	}
	return t
}

func count(n *int, when bool) {
	if when {
		*n++
	}
}

func (t *Tally) of(state page.State) *int {
	switch state {
	case page.Queued:
		return &t.Queued
	case page.Sent:
		return &t.Sent
	case page.Delivered:
		return &t.Delivered
	case page.Read:
		return &t.Read
	case page.Expired:
		return &t.Expired
	case page.Cancelled:
		return &t.Cancelled
	}
	return &t.Failed
}

func (t *Tally) state() page.State {
	for _, state := range [...]page.State{page.Queued, page.Read, page.Delivered, page.Sent, page.Cancelled, page.Expired} {
		if *t.of(state) > 0 {
			return state
		}
	}
	return page.Failed
}

func (t *Tally) counts() []*int {
	return []*int{
		&t.Queued, &t.Sent, &t.Delivered, &t.Read, &t.Failed, &t.Expired, &t.Cancelled,
		&t.Waiting, &t.Responses, &t.Retriable, &t.Accepted, &t.Standing, &t.Undecided, &t.OneWay, &t.TwoWay,
	}
}

func (t *Tally) add(other Tally, times int) {
	theirs := other.counts()
	for i, n := range t.counts() {
		*n += times * *theirs[i]
	}
}
