package hl7

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A phase says what a report is news of.
type phase string

const (
	phaseStart        phase = "start"
	phasePresent      phase = "present"
	phaseStartOnly    phase = "start_only"
	phaseTimePoint    phase = "tpoint"
	phaseContinue     phase = "continue"
	phaseUpdate       phase = "update"
	phaseEscalate     phase = "escalate"
	phaseDeescalate   phase = "deescalate"
	phaseInactivate   phase = "inactivate"
	phaseAcknowledged phase = "acknowledged"
	phaseEnd          phase = "end"
	phaseReset        phase = "reset"
	phaseStop         phase = "stop"
)

const (
	// An onset is of a new alert, whose forerunner's end was lost, if the two are further
	// apart than sameOnset by the device's clock. If either has no time, ours and resentFor decide.
	sameOnset = 5 * time.Minute
	resentFor = time.Hour
	// maxPages is how many of an alert's pages get its later news. Its end clears them all.
	maxPages = 64
)

// A report is an alert from a sender that has been admitted.
type report struct {
	*alert
	account string
}

// follow does what a report's phase calls for.
func (in *Input) follow(ctx context.Context, r report) error {
	if r.phase == phaseStartOnly || r.phase == phaseTimePoint { // no end will come
		m := in.message(r, "")
		m.Origin.Thread = digest(string(r.key()), r.at.UTC().String()) // some devices give every message one MSH-10
		_, err := in.page(ctx, r, m)
		return err
	}
	key, lookUp := r.key(), in.open.find
	defer in.open.lock(key)()
	if r.phase == phaseStart {
		lookUp = in.open.exactly
	}
	known, err := lookUp(ctx, key)
	if err != nil {
		return err
	}
	switch r.phase {
	case phaseStart, phasePresent:
		if known != nil && r.repeats(known) {
			if failed, err := in.allFailed(ctx, known); err != nil || !failed {
				return err
			}
		}
		return in.begin(ctx, r)
	case phaseContinue, phaseUpdate, phaseDeescalate:
		switch {
		case known == nil && !r.inactive: // nobody has been told
			return in.begin(ctx, r)
		case known != nil && r.phase == phaseDeescalate:
			return in.note(ctx, r, known, "the device lowered the alert's priority")
		}
		return nil
	case phaseInactivate, phaseAcknowledged:
		return in.silence(ctx, r, known)
	case phaseEnd, phaseReset, phaseStop:
		return in.end(ctx, r, known)
	}
	// An escalation, or a phase that we do not understand.
	known = cmp.Or(known, &openAlert{key: key})
	return in.pageAndRemember(ctx, r, known, in.message(r, known.key))
}

// repeats reports whether an onset is that of a known alert, sent again.
func (r report) repeats(known *openAlert) bool {
	switch {
	case r.phase == phasePresent: // its time may be the present, and so tells nothing
		return true
	case r.at.IsZero() || known.Onset.IsZero():
		return time.Since(known.Paged) < resentFor
	}
	return r.at.Sub(known.Onset).Abs() <= sameOnset
}

// allFailed reports whether none of an alert's pages has reached anybody, or ever will.
func (in *Input) allFailed(ctx context.Context, known *openAlert) (bool, error) {
	for _, id := range known.Pages {
		r, err := in.bridge.Record(ctx, id)
		switch {
		case errors.Is(err, bridge.ErrNotFound): // erased, so nobody can say
			return false, nil
		case err != nil || r.State() != bridge.Failed && r.State() != bridge.Expired:
			return false, err
		}
	}
	return true, nil
}

// begin pages an alert for the first time.
func (in *Input) begin(ctx context.Context, r report) error {
	open := &openAlert{key: r.key()}
	m := in.message(r, open.key)
	// By the alert's id, the bridge knows a repeat even if we stopped before we could remember it.
	m.Origin.Ref = cmp.Or(r.id, r.messageID)
	if r.phase == phaseStart && !r.at.IsZero() {
		open.Onset, m.Origin.Thread = r.at, r.at.UTC().Format(time.RFC3339)
	}
	return in.pageAndRemember(ctx, r, open, m)
}

// pageAndRemember keeps that order, since an alert that was remembered and not paged would be lost.
func (in *Input) pageAndRemember(ctx context.Context, r report, open *openAlert, m bridge.Message) error {
	pages, err := in.page(ctx, r, m)
	if err != nil {
		return err
	}
	all := slices.Compact(slices.Sorted(slices.Values(append(open.Pages, pages...))))
	open.Paged, open.Pages, open.Noted = time.Now(), all[max(0, len(all)-maxPages):], nil
	return in.open.save(ctx, open)
}

// end forgets first, so that stopping half way can silence no later alert.
func (in *Input) end(ctx context.Context, r report, known *openAlert) error {
	key := r.key() // the pages of an alert that is forgotten can still be cleared
	if known != nil {
		if !r.at.IsZero() && r.at.Before(known.Onset.Truncate(time.Minute)) { // an end may give no seconds
			_, err := in.bridge.Keep(ctx, in.message(r, ""), "an end cleared nothing, since it is older than the open alert with its id")
			return err
		}
		key = known.key
		if err := in.open.forget(ctx, key); err != nil {
			return err
		}
	}
	_, err := in.bridge.Clear(ctx, in.message(r, key))
	return err
}

// silence follows an alert that somebody has silenced or acknowledged at the device.
func (in *Input) silence(ctx context.Context, r report, known *openAlert) error {
	news := "the alert was acknowledged at the device"
	switch {
	case r.phase == phaseInactivate && r.sounding:
		return nil // the same phase tells that a silence is over
	case r.phase == phaseInactivate:
		news = "the alert was silenced at the device"
	}
	if known == nil {
		_, err := in.bridge.Keep(ctx, in.message(r, ""), news+", and no page for it is open")
		return err
	}
	if in.config.SilenceAccepts && !slices.Contains(known.Noted, r.phase) {
		for _, id := range known.Pages {
			if err := in.bridge.Acknowledge(ctx, id, "somebody at the device"); isTrouble(err) {
				return err
			}
		}
	}
	return in.note(ctx, r, known, news)
}

// note puts news on the timelines of an alert's pages, once for each phase.
func (in *Input) note(ctx context.Context, r report, known *openAlert, news string) error {
	if slices.Contains(known.Noted, r.phase) {
		return nil
	}
	for _, id := range known.Pages {
		if err := in.bridge.Note(ctx, id, news); isTrouble(err) {
			return err
		}
	}
	known.Noted = append(known.Noted, r.phase)
	return in.open.save(ctx, known)
}

// isTrouble tells the store's errors from a page that has been erased, or is no open alarm.
func isTrouble(err error) bool {
	_, refused := errors.AsType[*bridge.Refusal](err)
	return err != nil && !refused && !errors.Is(err, bridge.ErrNotFound)
}
