package record

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Listing is a note that lists a message for as long as something holds of it.
// Keys sort the newest first, and end in the message's id.
type Listing struct{ Space, Key string }

// The spaces of the listings.
const (
	AwaitedSpace    = "alarm awaited"
	UnansweredSpace = "alarm unanswered"
	// OneWaySpace holds the unanswered alarms that nobody could have answered.
	OneWaySpace = "alarm one-way"
	// KeySpace holds the pages that their senders can clear.
	KeySpace = "key"
)

// Listings returns those that a row is to have.
func Listings(r *Record) (listings []Listing) {
	switch a := r.Alarm; {
	case !IsOpen(a):
	case a.Answer == Awaited:
		listings = append(listings, Listing{AwaitedSpace, listingKey(r.Received, r.ID)})
	case OneWay(r):
		listings = append(listings, Listing{OneWaySpace, listingKey(a.At, r.ID)})
	default:
		listings = append(listings, Listing{UnansweredSpace, listingKey(a.At, r.ID)})
	}
	if m := &r.Message; m.Key != "" && !r.Cleared {
		listings = append(listings, Listing{KeySpace, KeyPrefix(&m.Origin, m.Key) + listingKey(r.Received, r.ID)})
	}
	return listings
}

func listingKey(at time.Time, id page.ID) string {
	return fmt.Sprintf("%019d %d", math.MaxInt64-at.UnixNano(), id)
}

// Listed reads a listing's key: the message, and when it was listed.
func Listed(key string) (id page.ID, at time.Time) {
	var countdown int64
	_, _ = fmt.Sscan(key[strings.Index(key, "/")+1:], &countdown, &id) // anything else lists no message
	return id, time.Unix(0, math.MaxInt64-countdown)
}

// KeyPrefix starts the listings of the pages that a sender clears by a key: its
// account's, or with no account its own on that input. A key may be page text, so it is hashed.
func KeyPrefix(origin *page.Origin, key string) string {
	owner := []string{origin.Account, key}
	if origin.Account == "" {
		owner = []string{origin.Input, strings.ToLower(origin.Sender), key}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", owner))
	return hex.EncodeToString(sum[:16]) + "/"
}
