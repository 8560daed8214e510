package bridge

import (
	"fmt"
	"time"
)

// yieldFor is how long a delivery stands back while another device of its leg
// is being tried. Without it two links that come up together would both page;
// with no end to it a hung link would block its own failover.
const yieldFor = 5 * time.Second

// advance draws the consequences of whatever just happened to the record, and
// of the time. It is the only place where legs start, fail over and end, and
// calling it again changes nothing.
func (r *Record) advance(now time.Time, d *Directory) {
	r.follow(now)
	for again := true; again; {
		r.advanceLegs(now, &d.config)
		again = r.follow(now) || r.escalate(now, d)
	}
}

func (r *Record) advanceLegs(now time.Time, config *Config) {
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
	config *Config
}

func (s *legStep) leg() *Leg { return &s.Legs[s.index] }

func (s *legStep) advance() {
	if s.leg().State.Lost() || s.now.Before(s.leg().Arrival) && len(s.own) == 0 && !s.leg().CalledOff {
		return
	}
	if best := s.best(); best.progress() > 0 {
		s.withdrawRest()
		s.succeed(best)
		return
	}
	switch leg := s.leg(); {
	case leg.CalledOff:
		s.end(Cancelled, CalledOff, "an operator cancelled it")
	case s.now.Before(leg.Deadline):
		s.resumeWithdrawn()
		s.failOver()
	case leg.Deadline.Equal(s.Message.Deadline):
		s.end(Expired, MissedDeadline, "no link took it before the sender's deadline")
	default:
		s.end(Expired, TimedOut, "no link took it in time")
	}
	if !s.waiting() {
		s.fail()
		return
	}
	s.leg().State = Queued
	s.pace()
}

func (s *legStep) best() State {
	best := Queued
	for _, i := range s.own {
		if state := s.Deliveries[i].State; state.progress() > best.progress() {
			best = state
		}
	}
	return best
}

func (s *legStep) waiting() bool {
	for _, i := range s.own {
		if s.Deliveries[i].State == Queued {
			return true
		}
	}
	return false
}

// latest returns the newest delivery to a device.
func (s *legStep) latest(device Device) *Delivery {
	for n := len(s.own) - 1; n >= 0; n-- {
		if d := &s.Deliveries[s.own[n]]; d.Device == device {
			return d
		}
	}
	return nil
}

// start adds a delivery, and returns its number for the timeline.
func (s *legStep) start(device Device) (number int) {
	index := len(s.Deliveries)
	s.Deliveries = append(s.Deliveries, Delivery{Leg: s.index, Device: device, State: Queued, PossibleDuplicate: s.retriesDoubt(device)})
	s.Deliveries[index].Follows = s.leader(index)
	s.own = append(s.own, index)
	return index + 1
}

// retriesDoubt reports whether an operator has retried something that the
// device may have had after all.
func (s *legStep) retriesDoubt(device Device) bool {
	if s.leg().Wave == 0 {
		return false
	}
	for i := range s.Deliveries {
		d := &s.Deliveries[i]
		if old := &s.Legs[d.Leg]; old.Retried && old.Response == s.leg().Response && d.Device == device && d.doubtful() {
			return true
		}
	}
	return false
}

func (s *legStep) withdrawRest() {
	s.leg().NextAt = time.Time{}
	for _, i := range s.own {
		if s.Deliveries[i].State == Queued {
			s.Deliveries[i].Withdrawn = true
			s.move(i, Cancelled, s.now, "withdrawn: another device took the page")
		}
	}
}

// resumeWithdrawn runs when no device has the page, so whichever made the
// others withdraw has failed since.
func (s *legStep) resumeWithdrawn() {
	for _, device := range s.leg().Devices[:s.leg().Started] {
		if last := s.latest(device); last.Withdrawn {
			doubtful := last.doubtful()
			number := s.start(device)
			s.Deliveries[number-1].PossibleDuplicate = doubtful
			s.log(Event{At: s.now, Kind: EventFailover, Delivery: number, Text: "resumed: the device that took the page has failed"})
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
			s.log(Event{At: s.now, Kind: EventFailover, Delivery: number, Text: why})
		}
	}
	if leg.Started < len(leg.Devices) && leg.NextAt.IsZero() {
		leg.NextAt = s.now.Add(s.config.FailoverAfter)
	}
}

// end gives up on the deliveries that wait. One that is being sent is left to
// expire when its attempt is over, which is at once.
func (s *legStep) end(state State, cause Cause, why string) {
	leg := s.leg()
	leg.NextAt = time.Time{}
	if len(s.own) == 0 { // it was still being held
		s.start(leg.Devices[0])
		leg.Started = 1
	}
	for _, i := range s.own {
		if d := &s.Deliveries[i]; d.idle() || d.State == Queued && state == Cancelled {
			s.lose(i, state, s.now, &Error{Cause: cause, Text: why + d.doubt()})
		}
	}
}

// doubtful reports whether the device may have had some or all of the page.
func (d *Delivery) doubtful() bool { return d.PossibleDuplicate || d.PartsSent > 0 || d.Node != 0 }

// doubt qualifies a failure when some or all of the page may have arrived.
func (d *Delivery) doubt() string {
	switch {
	case d.PartsSent > 0:
		return fmt.Sprintf(" (%d of %d parts were sent)", d.PartsSent, len(d.Parts))
	case d.doubtful():
		return " (an unconfirmed attempt may have arrived)"
	}
	return ""
}

// pace ends the rests that are over, and has deliveries yield to one under way.
func (s *legStep) pace() {
	var yieldUntil time.Time
	for _, i := range s.own {
		d := &s.Deliveries[i]
		if until := d.ClaimedAt.Add(min(yieldFor, s.config.FailoverAfter)); d.State == Queued && d.Node != 0 && until.After(s.now) {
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

func (s *legStep) succeed(state State) {
	before, name, isPage := s.leg().State, s.leg().Name, s.leg().Response == 0
	s.leg().State = state
	reached := func(goal State) bool {
		return isPage && before.progress() < goal.progress() && state.progress() >= goal.progress()
	}
	if s.Message.Notify.Delivered && reached(Delivered) {
		s.respond(Response{Kind: NoticeDelivered, At: s.now, From: name}, s.config)
	}
	if s.Message.Notify.Read && reached(Read) {
		s.respond(Response{Kind: NoticeRead, At: s.now, From: name}, s.config)
	}
}

// fail ends the leg as its last delivery ended, and tells the sender.
func (s *legStep) fail() {
	var last Delivery
	for _, i := range s.own {
		// An expiry or a cancellation outranks a failure: it is what ended the leg.
		if d := s.Deliveries[i]; !d.Withdrawn && (last.State == "" || last.State == Failed || d.State != Failed) {
			last = d
		}
	}
	leg := s.leg()
	leg.State, leg.NextAt = last.State, time.Time{}
	if leg.Response == 0 {
		s.respond(Response{Kind: NoticeFailed, At: s.now, From: leg.Name, Cause: last.Cause, Reason: last.Reason}, s.config)
	}
}

// addLeg opens a leg. The next advance starts it, once it has arrived.
func (r *Record) addLeg(leg Leg) {
	leg.State, leg.NextAt = Queued, leg.Arrival
	r.Legs = append(r.Legs, leg)
}

// respond keeps a response, and queues it for each target of the way back.
func (r *Record) respond(response Response, config *Config) {
	r.Responses = append(r.Responses, response)
	if r.Message.Origin.Automatic && response.Kind != NoticeFailed {
		return
	}
	for _, target := range r.Return {
		patience := config.ExpireAfter
		if isHost(target.Devices[0].Link) {
			patience = max(patience, hostPatience)
		}
		r.addLeg(Leg{Target: target, Response: len(r.Responses), Arrival: response.At, Deadline: response.At.Add(patience)})
	}
}
