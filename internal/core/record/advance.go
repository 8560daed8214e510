package record

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// yieldFor is how long a delivery stands back while another device of its leg
// is being tried. Without it two links that come up together would both page;
// with no end to it a hung link would block its own failover.
const yieldFor = 5 * time.Second

// Advance draws the consequences of whatever just happened to the record, and
// of the time. It is the only place where legs start, fail over and end, and
// calling it again changes nothing.
func Advance(r *Record, now time.Time, d *directory.Directory) {
	r.follow(now)
	for again := true; again; {
		r.advanceLegs(now, d.Config())
		again = r.follow(now) || r.escalate(now, d)
	}
}

func (r *Record) advanceLegs(now time.Time, config *directory.Config) {
	deliveries := make([][]int, len(r.Legs))
	for i := range r.Deliveries {
		leg := r.Deliveries[i].Leg
		deliveries[leg] = append(deliveries[leg], i)
	}
	// A leg that ends may add legs for its notice, which are handled in turn.
	for leg := 0; leg < len(r.Legs); leg++ {
		step := legStep{Record: r, index: leg, now: now, config: config}
		if leg < len(deliveries) {
			step.own = deliveries[leg]
		}
		step.advance()
	}
}

// legStep advances one leg.
type legStep struct {
	*Record
	index  int
	own    []int // the leg's deliveries, oldest first
	now    time.Time
	config *directory.Config
}

func (s *legStep) leg() *Leg { return &s.Legs[s.index] }

func (s *legStep) advance() {
	if s.leg().State.Lost() || s.now.Before(s.leg().Arrival) && len(s.own) == 0 && !s.leg().CalledOff {
		return
	}
	if best := s.best(); page.Progress(best) > 0 {
		s.withdrawRest()
		s.succeed(best)
		return
	}
	switch leg := s.leg(); {
	case leg.CalledOff:
		s.end(page.Cancelled, page.CalledOff, "an operator cancelled it")
	case s.now.Before(leg.Deadline):
		s.resumeWithdrawn()
		s.failOver()
	case leg.Deadline.Equal(s.Message.Deadline):
		s.end(page.Expired, page.MissedDeadline, "no link took it before the sender's deadline")
	default:
		s.end(page.Expired, page.TimedOut, "no link took it in time")
	}
	if !s.waiting() {
		s.fail()
		return
	}
	s.leg().State = page.Queued
	s.pace()
}

func (s *legStep) best() page.State {
	best := page.Queued
	for _, i := range s.own {
		if state := s.Deliveries[i].State; page.Progress(state) > page.Progress(best) {
			best = state
		}
	}
	return best
}

func (s *legStep) waiting() bool {
	for _, i := range s.own {
		if s.Deliveries[i].State == page.Queued {
			return true
		}
	}
	return false
}

// latest returns the newest delivery to a device.
func (s *legStep) latest(device page.Device) *Delivery {
	for n := len(s.own) - 1; n >= 0; n-- {
		if d := &s.Deliveries[s.own[n]]; d.Device == device {
			return d
		}
	}
	return nil
}

// start adds a delivery, and returns its number for the timeline.
func (s *legStep) start(device page.Device) (number int) {
	index := len(s.Deliveries)
	s.Deliveries = append(s.Deliveries, Delivery{Leg: s.index, Device: device, State: page.Queued, PossibleDuplicate: s.retriesDoubt(device)})
	s.Deliveries[index].Follows = s.leader(index)
	s.own = append(s.own, index)
	return index + 1
}

// retriesDoubt reports whether an operator has retried something that the
// device may have had after all.
func (s *legStep) retriesDoubt(device page.Device) bool {
	if s.leg().Wave == 0 {
		return false
	}
	for i := range s.Deliveries {
		d := &s.Deliveries[i]
		if old := &s.Legs[d.Leg]; old.Retried && old.Response == s.leg().Response && d.Device == device && Doubtful(d) {
			return true
		}
	}
	return false
}

func (s *legStep) withdrawRest() {
	s.leg().NextAt = time.Time{}
	for _, i := range s.own {
		if s.Deliveries[i].State == page.Queued {
			s.Deliveries[i].Withdrawn = true
			Move(s.Record, i, page.Cancelled, s.now, "withdrawn: another device took the page")
		}
	}
}

// resumeWithdrawn runs when no device has the page, so whichever made the
// others withdraw has failed since.
func (s *legStep) resumeWithdrawn() {
	for _, device := range s.leg().Devices[:s.leg().Started] {
		if last := s.latest(device); last.Withdrawn {
			doubtful := Doubtful(last)
			number := s.start(device)
			s.Deliveries[number-1].PossibleDuplicate = doubtful
			Log(s.Record, Event{At: s.now, Kind: EventFailover, Delivery: number, Text: "resumed: the device that took the page has failed"})
		}
	}
}

// failOver brings in the next device if the one before has failed or had its time.
func (s *legStep) failOver() {
	leg := s.leg()
	if leg.Started == len(leg.Devices) {
		return
	}
	why, due := "", true
	if leg.Started > 0 {
		previous := leg.Devices[leg.Started-1]
		switch {
		case s.latest(previous).State.Lost():
			why = fmt.Sprintf("%s failed", previous)
		case !leg.NextAt.IsZero() && !s.now.Before(leg.NextAt):
			why = fmt.Sprintf("%s has not taken the page within %s", previous, s.config.FailoverAfter)
		default:
			due = false
		}
	}
	if due {
		number := s.start(leg.Devices[leg.Started])
		leg.Started++
		leg.NextAt = time.Time{}
		if why != "" {
			Log(s.Record, Event{At: s.now, Kind: EventFailover, Delivery: number, Text: why})
		}
	}
	if leg.Started < len(leg.Devices) && leg.NextAt.IsZero() {
		leg.NextAt = s.now.Add(s.config.FailoverAfter)
	}
}

// end gives up on the deliveries that wait. One that is being sent is left to
// expire when its attempt is over, which is at once.
func (s *legStep) end(state page.State, cause page.Cause, why string) {
	leg := s.leg()
	leg.NextAt = time.Time{}
	if len(s.own) == 0 { // it was still being held
		s.start(leg.Devices[0])
		leg.Started = 1
	}
	for _, i := range s.own {
		if d := &s.Deliveries[i]; d.idle() || d.State == page.Queued && state == page.Cancelled {
			Lose(s.Record, i, state, s.now, &page.Error{Cause: cause, Text: why + Doubt(d)})
		}
	}
}

// Doubtful reports whether the device may have had some or all of the page.
func Doubtful(d *Delivery) bool { return d.PossibleDuplicate || d.PartsSent > 0 || d.Node != 0 }

// Doubt qualifies a failure when some or all of the page may have arrived.
func Doubt(d *Delivery) string {
	switch {
	case d.PartsSent > 0:
		return fmt.Sprintf(" (%d of %d parts were sent)", d.PartsSent, len(d.Parts))
	case Doubtful(d):
		return " (an unconfirmed attempt may have arrived)"
	}
	return ""
}

// pace ends the rests that are over, and has deliveries yield to one under way.
func (s *legStep) pace() {
	var yieldUntil time.Time
	for _, i := range s.own {
		d := &s.Deliveries[i]
		if until := d.ClaimedAt.Add(min(yieldFor, s.config.FailoverAfter)); d.State == page.Queued && d.Node != 0 && until.After(s.now) {
			yieldUntil = until
		}
	}
	for _, i := range s.own {
		if d := &s.Deliveries[i]; d.idle() {
			d.YieldUntil = yieldUntil
			if !d.RetryAt.After(s.now) {
				d.RetryAt = time.Time{}
			}
		}
	}
}

func (s *legStep) succeed(state page.State) {
	before, name, isPage := s.leg().State, s.leg().Name, s.leg().Response == 0
	s.leg().State = state
	reached := func(goal page.State) bool {
		return isPage && page.Progress(before) < page.Progress(goal) && page.Progress(state) >= page.Progress(goal)
	}
	if s.Message.Notify.Delivered && reached(page.Delivered) {
		Respond(s.Record, page.Response{Kind: page.NoticeDelivered, At: s.now, From: name}, s.config)
	}
	if s.Message.Notify.Read && reached(page.Read) {
		Respond(s.Record, page.Response{Kind: page.NoticeRead, At: s.now, From: name}, s.config)
	}
}

// fail ends the leg as its last delivery ended, and tells the sender.
func (s *legStep) fail() {
	var last Delivery
	for _, i := range s.own {
		// An expiry or a cancellation outranks a failure: it is what ended the leg.
		if d := s.Deliveries[i]; !d.Withdrawn && (last.State == "" || last.State == page.Failed || d.State != page.Failed) {
			last = d
		}
	}
	leg := s.leg()
	leg.State, leg.NextAt = last.State, time.Time{}
	if leg.Response == 0 {
		Respond(s.Record, page.Response{Kind: page.NoticeFailed, At: s.now, From: leg.Name, Cause: last.Cause, Reason: last.Reason}, s.config)
	}
}

// AddLeg opens a leg. The next advance starts it, once it has arrived.
func AddLeg(r *Record, leg Leg) {
	leg.State, leg.NextAt = page.Queued, leg.Arrival
	r.Legs = append(r.Legs, leg)
}

// Respond keeps a response, and queues it for each target of the way back.
func Respond(r *Record, response page.Response, config *directory.Config) {
	r.Responses = append(r.Responses, response)
	if r.Message.Origin.Automatic && response.Kind != page.NoticeFailed {
		return
	}
	for _, target := range r.Return {
		patience := config.ExpireAfter
		if directory.IsHost(target.Devices[0].Link) {
			patience = max(patience, hostPatience)
		}
		AddLeg(r, Leg{Target: target, Response: len(r.Responses), Arrival: response.At, Deadline: response.At.Add(patience)})
	}
}

// deadline is when a leg of the page that arrives at the given time expires.
func (r *Record) deadline(arrival time.Time, config *directory.Config) time.Time {
	if r.Message.Deadline.IsZero() {
		return arrival.Add(config.ExpireAfter)
	}
	return r.Message.Deadline
}

// OverBy reports whether nothing of a message waits, and its page had arrived,
// or been escalated or retried, by the given time.
func OverBy(r *Record, cutoff time.Time) bool {
	return !r.Escalating() && !slices.ContainsFunc(r.Legs, func(leg Leg) bool {
		return leg.State == page.Queued || leg.Response == 0 && leg.Arrival.After(cutoff)
	})
}

// hostPatience is how long a response waits for a host: over a weekend.
const hostPatience = 72 * time.Hour
