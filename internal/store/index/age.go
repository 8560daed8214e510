package index

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Ids are nearly in order of time, so the time of receipt needs no index of its own.

// A Stamp is when a message was received.
type Stamp struct {
	ID       page.ID
	Received int64
}

// Stamps reads the messages above an id, in order of id.
type Stamps interface {
	// Next returns the first of them.
	Next(after page.ID, limit int) ([]Stamp, error)
	// Sample returns the first, others at distances that double, and the last.
	Sample(after page.ID) ([]Stamp, error)
}

// nanos is UnixNano for any year that somebody may type.
func nanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

// Oldest implements the method of storage.Tx. It leaps over messages that were
// received while the clock ran fast. Old ones just behind a long run of those may
// be overlooked until as many again have grown old.
func Oldest(stamps Stamps, after page.ID, before time.Time, limit int) (ids []page.ID, err error) {
	cutoff := nanos(before)
	for len(ids) < limit {
		first, err := firstOld(stamps, after, cutoff)
		if first == 0 || err != nil {
			return ids, err
		}
		run, err := stamps.Next(first-1, limit-len(ids))
		if len(run) == 0 || err != nil {
			return ids, err
		}
		for _, stamp := range run {
			if after = stamp.ID; stamp.Received < cutoff {
				ids = append(ids, stamp.ID)
			}
		}
	}
	return ids, nil
}

// firstOld closes in on the start of the first old run that a sample hits. It
// returns 0 if there is none, which is most of the time and takes one sample.
func firstOld(stamps Stamps, after page.ID, cutoff int64) (old page.ID, err error) {
	for {
		sample, err := stamps.Sample(after)
		if old != 0 {
			sample = append(slices.DeleteFunc(sample, func(s Stamp) bool { return s.ID >= old }), Stamp{old, cutoff - 1})
		}
		i := slices.IndexFunc(sample, func(s Stamp) bool { return s.Received < cutoff })
		if i < 0 || err != nil {
			return 0, err
		}
		if old = sample[i].ID; i == 0 {
			return old, nil
		}
		after = sample[i-1].ID
	}
}

// firstSince finds by bisection the id below which all messages came before a time.
func firstSince(stamps Stamps, at time.Time) (page.ID, error) {
	sample, err := stamps.Sample(0)
	if len(sample) == 0 || err != nil {
		return 0, err
	}
	low, high := sample[0].ID, sample[len(sample)-1].ID+1
	for low < high {
		middle := low + (high-low)/2
		next, err := stamps.Next(middle-1, 1)
		if err != nil {
			return 0, err
		}
		if len(next) > 0 && next[0].Received < nanos(at) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, nil
}
