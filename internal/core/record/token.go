package record

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Tracking numbers and tokens start with the message's id, so that they need
// no index, and end with a proof that only the record's seed can produce.

const (
	base62         = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	trackingLength = 16 // the most that WCTP clients allow for
	trackingIDSize = 6  // leaves 59 bits of proof
	tokenProofSize = 14 // 70 bits
)

func (r *Record) proof(purpose string) [sha256.Size]byte {
	return sha256.Sum256([]byte(string(r.Seed) + purpose))
}

// Tracking is the number with which the sender can ask about the message.
func (r *Record) Tracking() string {
	var number [trackingLength]byte
	proof := r.proof("tracking")
	putBase62(number[:trackingIDSize], uint64(r.ID))
	putBase62(number[trackingIDSize:], binary.BigEndian.Uint64(proof[:]))
	return string(number[:])
}

func putBase62(digits []byte, n uint64) {
	for i := len(digits) - 1; i >= 0; i-- {
		digits[i] = base62[n%62]
		n /= 62
	}
}

// TrackingID reads the id out of a tracking number, without proving it.
func TrackingID(tracking string) (page.ID, bool) {
	if len(tracking) != trackingLength {
		return 0, false
	}
	var id page.ID
	for i := range trackingIDSize {
		digit := strings.IndexByte(base62, tracking[i])
		if digit < 0 {
			return 0, false
		}
		id = id*62 + page.ID(digit)
	}
	return id, true
}

// token names one part of one delivery.
func token(head *Record, slot Slot, part int) string {
	name := strconv.FormatInt(int64(slot.Message), 36) + "-" + strconv.FormatInt(int64(slot.Delivery), 36) + "-" + strconv.FormatInt(int64(part), 36) + "-"
	proof := head.proof(name)
	return name + strings.ToLower(base32.StdEncoding.EncodeToString(proof[:10])[:tokenProofSize])
}

// A Token names one part of one delivery, if it is genuine.
type Token struct {
	Slot Slot
	Part int
	text string
}

// ParseToken reads a token, without proving it.
func ParseToken(text string) (Token, bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	fields := strings.Split(text, "-")
	var numbers [3]int64
	if len(fields) != len(numbers)+1 {
		return Token{}, false
	}
	for i := range numbers {
		var err error
		if numbers[i], err = strconv.ParseInt(fields[i], 36, 64); err != nil {
			return Token{}, false
		}
	}
	return Token{Slot: Slot{page.ID(numbers[0]), int(numbers[1])}, Part: int(numbers[2]), text: text}, true
}

// Genuine reports whether the token was made for the row that it names, given that row's head.
func (t Token) Genuine(row, head *Record) bool {
	return t.Slot.Delivery < len(row.Deliveries) && setting.Secret(token(head, t.Slot, t.Part)).Matches(t.text)
}
