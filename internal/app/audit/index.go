package audit

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// space holds the log, as notes. Each entry is kept once in every index that
// selects it, so a query reads only what it returns.
const space = "audit"

// An index is the prefix of the keys of one user's entries, one message's, both, or all.
type index string

const everything index = "all "

func indexFor(user string, message page.ID) index {
	var name string
	if message != 0 {
		name = fmt.Sprint("m", message)
	}
	if user != "" {
		digest := sha256.Sum256([]byte(strings.ToLower(user))) // short, and free of spaces
		name += fmt.Sprintf("u%x", digest[:8])
	}
	if name == "" {
		return everything
	}
	return index(name + " ")
}

func indexesOf(e Entry) []index {
	all := []index{everything, indexFor(e.User, 0), indexFor("", e.Message), indexFor(e.User, e.Message)}
	slices.Sort(all)
	return slices.Compact(all)
}

func (i index) key(p place) string { return string(i) + string(p) }

// A place is where an entry stands in each of its indexes. It is all digits: the
// time counted backwards, so that the newest comes first, and then some random
// ones, which keep apart what two nodes write at once.
type place string

const timeDigits, placeDigits = 19, 25

func placeAt(at time.Time, suffix int) place {
	return place(fmt.Sprintf("%0*d%0*d", timeDigits, math.MaxInt64-max(at.UnixNano(), 0), placeDigits-timeDigits, suffix))
}

func newPlace(at time.Time) place { return placeAt(at, rand.IntN(1e6)) }

func placeOf(note page.Note) place {
	_, digits, _ := strings.Cut(note.Key, " ")
	return place(digits)
}

func (p place) valid() bool {
	return len(p) == placeDigits && strings.Trim(string(p), "0123456789") == ""
}

func (p place) time() time.Time {
	backwards, _ := strconv.ParseInt(string(p[:min(len(p), timeDigits)]), 10, 64)
	return time.Unix(0, math.MaxInt64-backwards).UTC()
}

// read returns the first notes of an index from a place on.
func (i index) read(v storage.View, from place, limit int) ([]page.Note, error) {
	return seek(v, string(i), i.key(from), limit)
}

// seek returns the first notes under a prefix whose keys are not below from. A
// store finds notes only by prefix, so it narrows the prefix a digit at a time.
// That takes at most ten reads for each digit, however long the log is.
func seek(v storage.View, prefix, from string, limit int) ([]page.Note, error) {
	first, err := v.Notes(space, prefix, 1)
	switch {
	case err != nil || len(first) == 0:
		return nil, err
	case first[0].Key >= from:
		return v.Notes(space, prefix, limit)
	}
	found, err := seek(v, from[:len(prefix)+1], from, limit)
	for digit := from[len(prefix)] + 1; digit <= '9' && err == nil && len(found) < limit; digit++ {
		var more []page.Note
		more, err = v.Notes(space, prefix+string(digit), limit-len(found))
		found = append(found, more...)
	}
	return found, err
}
