package bridge

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strconv"
	"strings"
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

// trackingID reads the id out of a tracking number, without proving it.
func trackingID(tracking string) (ID, bool) {
	if len(tracking) != trackingLength {
		return 0, false
	}
	var id ID
	for i := range trackingIDSize {
		digit := strings.IndexByte(base62, tracking[i])
		if digit < 0 {
			return 0, false
		}
		id = id*62 + ID(digit)
	}
	return id, true
}

// token names one part of one delivery.
func (r *Record) token(delivery, part int) string {
	name := strconv.FormatInt(int64(r.ID), 36) + "-" + strconv.FormatInt(int64(delivery), 36) + "-" + strconv.FormatInt(int64(part), 36) + "-"
	proof := r.proof(name)
	return name + strings.ToLower(base32.StdEncoding.EncodeToString(proof[:10])[:tokenProofSize])
}

// findToken returns the delivery and part that a token names, or ErrNotFound.
func findToken(v View, token string) (r *Record, delivery, part int, err error) {
	token = strings.ToLower(strings.TrimSpace(token))
	fields := strings.Split(token, "-")
	var numbers [3]int64
	if len(fields) != len(numbers)+1 {
		return nil, 0, 0, ErrNotFound
	}
	for i := range numbers {
		if numbers[i], err = strconv.ParseInt(fields[i], 36, 64); err != nil {
			return nil, 0, 0, ErrNotFound
		}
	}
	if r, err = v.Record(ID(numbers[0])); err != nil {
		return nil, 0, 0, err
	}
	delivery, part = int(numbers[1]), int(numbers[2])
	if delivery >= len(r.Deliveries) || !Secret(r.token(delivery, part)).Matches(token) {
		return nil, 0, 0, ErrNotFound
	}
	return r, delivery, part, nil
}

// byToken is findToken for a link, which may speak only of its own pages.
func (w *work) byToken(link, token string) (r *Record, delivery, part int, err error) {
	if r, delivery, part, err = findToken(w, token); err == nil && r.Deliveries[delivery].Link != link {
		return nil, 0, 0, ErrNotFound
	}
	return r, delivery, part, err
}
