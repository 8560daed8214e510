package roster

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

const (
	clerksDays = 30
	// maxPosted bounds the posted shifts of one schedule, since each page to it looks through them.
	maxPosted = 2000
	lastYear  = 2200
)

// An Author is who asks for a forward or a shift.
type Author struct {
	Name string
	// Clerk holds them to names in the directory, and to 30 days.
	Clerk bool
}

// mayHandOver checks that an author may have pages go to a recipient, from start to end.
func (a Author) mayHandOver(d *directory.Directory, to string, start, end time.Time) error {
	switch {
	case !end.After(time.Now()):
		return refuse(Invalid, "it must end in the future")
	case end.Year() > lastYear || start.Year() < 1970:
		return refuse(Invalid, "it must lie between the years 1970 and %d", lastYear)
	case d.IsSuspended(to):
		return refuse(Invalid, "%q is suspended: name somebody else", to)
	case !a.Clerk:
	case !d.IsNamed(to):
		return refuse(NotAllowed, "a clerk may name only somebody in the directory, and %q is not", to)
	case end.After(start.In(d.Config().TimeZone).AddDate(0, 0, clerksDays)) && end.Sub(start) > clerksDays*24*time.Hour:
		return refuse(NotAllowed, "a clerk may do this for %d days at most", clerksDays)
	}
	return nil
}

// PutForward sets a recipient's forward, in place of any that it has. With no From it starts now.
func (r *Roster) PutForward(ctx context.Context, asked directory.Forward, by Author) (f directory.Forward, err error) {
	if asked.To = strings.TrimSpace(asked.To); asked.To == "" || asked.Until.IsZero() {
		return f, refuse(Invalid, "a forward needs to say to whom, and until when")
	}
	if asked.From.IsZero() {
		asked.From = time.Now().Truncate(time.Second)
	}
	err = r.change(ctx, func(d *directory.Directory, _ version) ([]*directory.Entry, error) {
		name, id := d.Forwardable(asked.Name)
		if _, refusal := d.Resolve(name, time.Now()); refusal != nil && !d.IsNamed(name) {
			return nil, refuse(Missing, "%s", refusal.Text)
		}
		f = directory.Forward{Name: name, To: d.Spelling(asked.To), From: asked.From.UTC(), Until: asked.Until.UTC(), By: by.Name}
		change, err := checked(d, &directory.Entry{ID: id, Forward: new(f)})
		if err != nil {
			return nil, err
		}
		return change, by.mayHandOver(d, f.To, f.From, f.Until)
	})
	return f, err
}

// DeleteForward ends a recipient's forward, and returns it.
func (r *Roster) DeleteForward(ctx context.Context, recipient string) (f directory.Forward, err error) {
	err = r.change(ctx, func(d *directory.Directory, _ version) ([]*directory.Entry, error) {
		_, id := d.Forwardable(recipient)
		e := d.Entry(id)
		if e == nil {
			return nil, refuse(Missing, "%q is not forwarded", recipient)
		}
		f = *e.Forward
		return []*directory.Entry{{ID: id}}, nil
	})
	return f, err
}

// PostShift puts somebody on duty in place of whoever else a schedule has for that time.
func (r *Roster) PostShift(ctx context.Context, schedule string, shift directory.Shift, by Author) (posted directory.PostedShift, err error) {
	shift = directory.Shift{Who: strings.TrimSpace(shift.Who), Start: shift.Start.UTC(), End: shift.End.UTC()}
	if shift.Who == "" || shift.Start.IsZero() || shift.End.IsZero() {
		return posted, refuse(Invalid, "a shift needs who, a start and an end")
	}
	err = r.change(ctx, func(d *directory.Directory, v version) ([]*directory.Entry, error) {
		name, count := d.PostedCount(schedule)
		if name == "" {
			return nil, refuse(Missing, "there is no schedule %q", schedule)
		} else if count >= maxPosted {
			return nil, refuse(Invalid, "schedule %q has %d posted shifts, which is the limit: put the rota in its file", name, count)
		}
		posted = directory.PostedShift{Number: strconv.FormatInt(v.Number+1, 10), Schedule: name, Shift: shift, By: by.Name}
		posted.Who = d.Spelling(shift.Who)
		change, err := checked(d, &directory.Entry{ID: directory.ShiftID(posted.Number), Shift: new(posted)})
		if err != nil {
			return nil, err
		}
		return change, by.mayHandOver(d, shift.Who, shift.Start, shift.End)
	})
	return posted, err
}

// DeleteShift takes a posted shift back, and returns it.
func (r *Roster) DeleteShift(ctx context.Context, schedule, number string) (posted directory.PostedShift, err error) {
	err = r.change(ctx, func(d *directory.Directory, _ version) ([]*directory.Entry, error) {
		e := d.Entry(directory.ShiftID(number))
		if e == nil || d.Key(e.Shift.Schedule) != d.Key(schedule) {
			return nil, refuse(Missing, "schedule %q has no posted shift %q", schedule, number)
		}
		posted = *e.Shift
		return []*directory.Entry{{ID: e.ID}}, nil
	})
	return posted, err
}
