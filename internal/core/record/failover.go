package record

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// failOver brings in each further device whose turn has come.
func (s *legStep) failOver() {
	leg := s.leg()
	if leg.Started == 0 {
		s.start(leg.Devices[0])
		leg.Started, leg.NextAt = 1, time.Time{}
	}
	for leg.Started < len(leg.Devices) {
		why := s.whyFailOver(leg.Devices[leg.Started-1])
		if why == "" {
			if leg.NextAt.IsZero() {
				leg.NextAt = s.now.Add(s.editor.config().FailoverAfter)
			}
			return
		}
		s.editor.LogAbout(s.start(leg.Devices[leg.Started]), Event{Kind: EventFailover, Text: why})
		leg.Started, leg.NextAt = leg.Started+1, time.Time{}
	}
}

// whyFailOver says why the device after this one is due, if it is.
func (s *legStep) whyFailOver(previous page.Device) string {
	switch d, nextAt := s.latest(previous), s.leg().NextAt; {
	case d.State.Lost():
		return fmt.Sprintf("%s failed", previous)
	case d.Unconfirmed:
		return fmt.Sprintf("no receipt has come from %s", previous)
	case !nextAt.IsZero() && !s.now.Before(nextAt):
		return fmt.Sprintf("%s has not taken the page within %s", previous, s.editor.config().FailoverAfter)
	case s.editor.at.Down(previous.Link):
		return fmt.Sprintf("link %s is down", previous.Link)
	}
	return ""
}

// latest returns the newest delivery to a device.
func (s *legStep) latest(device page.Device) *Delivery {
	for _, i := range slices.Backward(s.own) {
		if d := &s.row.Deliveries[i]; d.Device == device {
			return d
		}
	}
	return nil
}

// start adds a delivery, and returns its index.
func (s *legStep) start(device page.Device) int {
	r, index := s.row, len(s.row.Deliveries)
	r.Deliveries = append(r.Deliveries, Delivery{Leg: s.index, Device: device, State: page.Queued, PossibleDuplicate: s.retriesDoubt(device)})
	r.Deliveries[index].Follows = r.leader(index)
	s.own = append(s.own, index)
	return index
}

// retriesDoubt reports whether an operator has retried something that the
// device may have had after all.
func (s *legStep) retriesDoubt(device page.Device) bool {
	if s.leg().Wave == 0 {
		return false
	}
	for i := range s.row.Deliveries {
		d := &s.row.Deliveries[i]
		if old := &s.row.Legs[d.Leg]; old.Retried && old.Response == s.leg().Response && d.Device == device && Doubtful(d) {
			return true
		}
	}
	return false
}

func (s *legStep) withdrawRest() {
	s.leg().NextAt = time.Time{}
	for _, i := range s.own {
		if d := &s.row.Deliveries[i]; d.State == page.Queued {
			d.Withdrawn = true
			s.editor.move(i, page.Cancelled, "withdrawn: another device took the page")
		}
	}
}

// resumeWithdrawn runs when no device is trusted to have the page, so whichever
// made the others withdraw has failed or stayed silent since.
func (s *legStep) resumeWithdrawn() {
	for _, device := range s.leg().Devices[:s.leg().Started] {
		if last := s.latest(device); last.Withdrawn {
			doubtful := Doubtful(last)
			index := s.start(device)
			s.row.Deliveries[index].PossibleDuplicate = doubtful
			s.editor.LogAbout(index, Event{Kind: EventFailover, Text: "resumed: the device that took the page has failed, or sent no receipt"})
		}
	}
}

// expectReceipt gives an urgent page that has just been sent a time for its receipt.
// A phone that is switched off gives none until the page has expired.
func (e *Editor) expectReceipt(index int) {
	d, leg, wait := &e.Row.Deliveries[index], e.LegOf(index), e.config().ConfirmAfter
	urgent := e.Head.Row.Alarm != nil || e.Message().Priority == page.High
	// Those who share the device may have another where this leg has none.
	hasOthers := !d.LeadsSince.IsZero() || slices.ContainsFunc(e.Row.Legs, func(leg Leg) bool { return len(leg.Devices) > 1 && slices.Contains(leg.Devices, d.Device) })
	if urgent && wait > 0 && leg.Response == 0 && d.State == page.Sent && len(d.Refs) > 0 && hasOthers {
		d.ConfirmBy = e.at.Now.Add(min(wait, leg.Deadline.Sub(e.at.Now)/2))
	}
}

// awaitReceipts stops trusting the deliveries whose receipt is overdue.
func (s *legStep) awaitReceipts() {
	for _, i := range s.own {
		switch d := &s.row.Deliveries[i]; {
		case d.ConfirmBy.IsZero():
		case s.leg().CalledOff:
			d.ConfirmBy = time.Time{}
		case !s.now.Before(d.ConfirmBy):
			d.ConfirmBy, d.Unconfirmed = time.Time{}, true
		}
	}
}

// HasFallback reports whether a delivery's leg has another device that has not failed.
func (e *Editor) HasFallback(index int) bool {
	own, leg := &e.Row.Deliveries[index], e.LegOf(index)
	return leg.Started < len(leg.Devices) || slices.ContainsFunc(e.Row.Deliveries, func(d Delivery) bool {
		return d.Leg == own.Leg && d.Device != own.Device && !d.State.Lost()
	})
}

// AwaitsFailover reports whether a delivery's link is down, and the next device yet to be brought in.
func (e *Editor) AwaitsFailover(index int) bool {
	d := e.Delivery(index)
	if d.State != page.Queued {
		return false
	}
	leg := e.LegOf(index)
	return leg.Started > 0 && leg.Started < len(leg.Devices) && leg.Devices[leg.Started-1] == d.Device && !leg.NextAt.IsZero() && e.at.Down(d.Link)
}

// devicesNow returns the devices that a page's leg would be given today, or nil.
func (e *Editor) devicesNow(leg *Leg) []page.Device {
	if leg.Response != 0 || !isResolved(leg.Target) {
		return nil
	}
	return e.at.Directory.Devices(leg.Name)
}
