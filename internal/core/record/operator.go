package record

import (
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// LegRetriable reports whether a leg is lost, and has not been started afresh.
func LegRetriable(leg Leg) bool { return leg.State.Lost() && !leg.Retried && len(leg.Devices) > 0 }

// Retriable reports whether Retry would find something to do.
func (r *Record) Retriable() bool {
	return slices.ContainsFunc(r.Legs, LegRetriable) || slices.ContainsFunc(r.Deliveries, func(d Delivery) bool { return d.State == page.Queued })
}

// Cancellable reports whether Cancel would find something to do.
func (r *Record) Cancellable() bool {
	return r.Escalating() || slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.State == page.Queued })
}

// DevicesNow returns the devices that a page's leg would be given today, or nil.
func DevicesNow(d *directory.Directory, leg Leg) []page.Device {
	if leg.Response != 0 || leg.Redirected || directory.IsHost(leg.Devices[0].Link) {
		return nil
	}
	if targets, _ := d.Resolve(leg.Name); len(targets) == 1 {
		return targets[0].Devices
	}
	return nil
}
