package snpp

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A draft is the page that a client is putting together.
type draft struct {
	recipients               []recipient
	caller, subject, message string
	// pending are the options given since the last PAGE.
	pending options
	// refused is the last PAGE, unless it was accepted.
	refused recipient
}

type recipient struct {
	id, pin string
	options
}

// address uses up the pending options on a recipient. If it is refused, they
// pass to a second try at the same id, and to nobody else.
func (d *draft) address(id, pin string) recipient {
	to := recipient{id: id, pin: pin, options: d.pending}
	if id == d.refused.id {
		to.options = to.or(d.refused.options)
	}
	d.pending, d.refused = options{}, to
	return to
}

func (d *draft) add(to recipient) {
	d.recipients, d.refused = append(d.recipients, to), recipient{}
}

// options are what LEVE and HOLD say. Each is nil if it was not given.
type options struct {
	level *bridge.Priority
	hold  *time.Time
}

func (o options) or(fallback options) options {
	return options{level: cmp.Or(o.level, fallback.level), hold: cmp.Or(o.hold, fallback.hold)}
}

func (o options) schedule() (priority bridge.Priority, notBefore time.Time) {
	if o.level != nil {
		priority = *o.level
	}
	if o.hold != nil {
		notBefore = *o.hold
	}
	return priority, notBefore
}

// setLevel delays nothing. The times of levels 2 to 7, from five minutes to a
// day, are how long the sender can wait.
func (o *options) setLevel(argument string) error {
	switch n, err := strconv.Atoi(argument); {
	case err != nil || n < 0 || n > 11:
		return errors.New("LEVEl takes a number from 0 to 11")
	case n == 0:
		o.level = new(bridge.High)
	case n >= 2 && n <= 7:
		o.level = new(bridge.Low)
	default: // 8 to 11 are each carrier's own
		o.level = new(bridge.Normal)
	}
	return nil
}

func (o *options) setHold(argument string) error {
	stamp, offset := cutWord(argument)
	if sign := strings.IndexAny(argument, "+-"); sign >= 0 && sign < len(stamp) {
		stamp, offset = argument[:sign], argument[sign:]
	}
	layout, zone, ok := "060102150405", time.Local, true
	if len(stamp) == len("YYMMDDHHMM") { // sendpage's form, which is in UTC
		layout, zone = "0601021504", time.UTC
	}
	if offset != "" {
		zone, ok = parseOffset(offset)
	}
	hold, err := time.ParseInLocation(layout, stamp, zone)
	if err != nil || !ok {
		return errors.New("HOLDuntil takes YYMMDDHHMMSS, and perhaps an offset such as -0600")
	}
	o.hold = &hold
	return nil
}

// parseOffset reads hours, or hours and minutes: -6, -06, -0600, +5:30.
func parseOffset(offset string) (zone *time.Location, ok bool) {
	offset = strings.Replace(offset, ":", "", 1)
	n, err := strconv.Atoi(offset)
	hours, minutes := n/100, n%100
	if len(strings.TrimLeft(offset, "+-")) <= 2 {
		hours, minutes = n, 0
	}
	ok = err == nil && max(hours, -hours) <= 14 && max(minutes, -minutes) < 60
	return time.FixedZone("", (hours*60+minutes)*60), ok
}
