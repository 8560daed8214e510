package hl7

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// openFor is how long an alert is remembered whose end never comes.
	openFor    = 24 * time.Hour
	sweepEvery = time.Hour
	// maxNamesakes bounds the search among a sender's open alerts that share an id.
	maxNamesakes = 32
	// unstated stands in a key for what a report does not say.
	unstated = "-"
)

// An alertKey names an alert on the shelf, and to the bridge. Devices reuse ids, so after
// the sender's id come the site, bed, device, event and source. All are hashed: they are health data.
type alertKey string

func (r report) key() alertKey {
	l := r.location
	return alertKey(strings.Join([]string{
		digest("alert", r.account, r.application, r.id, strconv.FormatBool(r.test)),
		digest(l.facility, l.building, l.floor), digest(l.unit, l.room, l.bed),
		digest(r.device), digest(r.event.identity()), digest(r.source.identity()),
	}, "."))
}

// identity is a term's code, or its name where a maker gives all its terms the code 0.
func (t term) identity() string {
	if t.code == "" || t.code == "0" {
		return t.name
	}
	return t.code
}

func digest(parts ...string) string {
	if strings.Join(parts, "") == "" {
		return unstated
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:10])
}

// id is the part that a sender's alerts with one id share.
func (k alertKey) id() string { return nth(string(k), ".", 0) + "." }

// agrees reports whether two keys differ only in what one of them leaves unstated.
func (k alertKey) agrees(other alertKey) bool {
	return slices.EqualFunc(strings.Split(string(k), "."), strings.Split(string(other), "."), func(a, b string) bool {
		return a == b || a == unstated || b == unstated
	})
}

// An openAlert has been paged, and has not ended.
type openAlert struct {
	key alertKey
	// Paged is by our clock, and Onset, which may be zero, by the device's.
	Paged time.Time `json:"paged"`
	Onset time.Time `json:"onset,omitzero"`
	// Pages are the latest messages that it became, and Noted the phases on their timelines.
	Pages []bridge.ID `json:"pages"`
	Noted []phase     `json:"noted,omitempty"`
}

// openAlerts remembers them across restarts and nodes. To forget one can only page somebody twice.
type openAlerts struct {
	shelf bridge.Shelf
	locks [64]sync.Mutex
}

// lock keeps two connections from handling one alert at once.
func (o *openAlerts) lock(key alertKey) (unlock func()) {
	mu := &o.locks[crc32.ChecksumIEEE([]byte(key.id()))%uint32(len(o.locks))]
	mu.Lock()
	return mu.Unlock
}

// exactly returns the open alert with a key, or nil.
func (o *openAlerts) exactly(ctx context.Context, key alertKey) (*openAlert, error) {
	notes, err := o.shelf.List(ctx, string(key), 1)
	if err != nil || len(notes) == 0 {
		return nil, err
	}
	return stillOpen(notes[0]), nil
}

// find is exactly for a later report, which may say less than the onset did. It
// returns nil if several alerts would fit.
func (o *openAlerts) find(ctx context.Context, key alertKey) (*openAlert, error) {
	if found, err := o.exactly(ctx, key); found != nil || err != nil {
		return found, err
	}
	notes, err := o.shelf.List(ctx, key.id(), maxNamesakes)
	if err != nil || len(notes) == maxNamesakes {
		return nil, err
	}
	notes = slices.DeleteFunc(notes, func(note bridge.Note) bool { return !key.agrees(alertKey(note.Key)) || stillOpen(note) == nil })
	if len(notes) != 1 {
		return nil, nil
	}
	return stillOpen(notes[0]), nil
}

// stillOpen returns nil for a note that is too old, or damaged.
func stillOpen(note bridge.Note) *openAlert {
	open := &openAlert{key: alertKey(note.Key)}
	if json.Unmarshal(note.Value, open) != nil || time.Since(open.Paged).Abs() >= openFor {
		return nil
	}
	return open
}

func (o *openAlerts) save(ctx context.Context, open *openAlert) error {
	value, err := json.Marshal(open)
	if err != nil {
		return err
	}
	return o.shelf.Put(ctx, string(open.key), value)
}

func (o *openAlerts) forget(ctx context.Context, key alertKey) error {
	return o.shelf.Delete(ctx, string(key))
}

func (o *openAlerts) keepSwept(ctx context.Context, log *slog.Logger) {
	for tick := time.Tick(sweepEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		if err := o.sweep(ctx); err != nil && ctx.Err() == nil {
			log.Error("cannot forget old HL7 alerts", "error", err)
		}
	}
}

// sweep deletes the alerts that never ended. It goes by the keys' first two digits,
// so that each transaction is small.
func (o *openAlerts) sweep(ctx context.Context) error {
	const atOnce = 256
	for start := range 0x100 {
		notes, err := o.shelf.List(ctx, fmt.Sprintf("%02x", start), atOnce)
		var old []string
		for _, note := range notes {
			if stillOpen(note) == nil {
				old = append(old, note.Key)
			}
		}
		if len(old) > 0 {
			err = o.shelf.Delete(ctx, old...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
