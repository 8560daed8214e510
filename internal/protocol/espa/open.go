package espa

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// openTime is how long a call that was never reset counts as open.
	openTime = 12 * time.Hour
	// listedAtOnce bounds a read, and a transaction.
	listedAtOnce = 256
)

// A place is an address, as one sender uses it. Two panels may both have a "Room 4".
type place struct {
	input   string
	sender  netip.Addr
	address string
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:12])
}

func (p place) prefix() string { return digest(p.input, p.sender.String(), p.address) + "/" }

// key names a call. It is kept apart from the page, and so holds no text.
func (p place) key(text string) string {
	return p.prefix() + digest(strings.Fields(strings.ToLower(text))...)
}

// openCalls lists the keys of the calls that have not been reset, each with its time.
type openCalls struct{ shelf bridge.Shelf }

func (o openCalls) add(ctx context.Context, key string) error {
	return o.shelf.Put(ctx, key, time.Now().AppendFormat(nil, time.RFC3339))
}

func (o openCalls) remove(ctx context.Context, key string) error { return o.shelf.Delete(ctx, key) }

func (o openCalls) at(ctx context.Context, p place) (keys []string, err error) {
	notes, err := o.shelf.List(ctx, p.prefix(), listedAtOnce)
	for _, note := range notes {
		// A list that was cut short must not look like a sole call.
		if !stale(note) || len(notes) == listedAtOnce {
			keys = append(keys, note.Key)
		}
	}
	return keys, err
}

func stale(note bridge.Note) bool {
	at, _ := time.Parse(time.RFC3339, string(note.Value))
	return time.Since(at) > openTime
}

// sweep forgets old calls. A shelf lists only by prefix, so a long list is taken digit by digit.
func (o openCalls) sweep(ctx context.Context) error { return o.sweepUnder(ctx, "") }

func (o openCalls) sweepUnder(ctx context.Context, prefix string) error {
	notes, err := o.shelf.List(ctx, prefix, listedAtOnce)
	if len(notes) == listedAtOnce {
		for _, next := range "0123456789abcdef/" {
			if err := o.sweepUnder(ctx, prefix+string(next)); err != nil {
				return err
			}
		}
		return nil
	}
	var old []string
	for _, note := range notes {
		if stale(note) {
			old = append(old, note.Key)
		}
	}
	if len(old) == 0 {
		return err
	}
	return o.shelf.Delete(ctx, old...)
}
