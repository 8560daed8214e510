package sqlite

import "time"

// sieveWords makes a generation 2 MiB. Holding a million fingerprints, it lets
// about one look-up in a hundred through to the tables.
const sieveWords = 1 << 18

// A sieve is a Bloom filter of the fingerprints that SQLite's writer has added
// lately. It spares nearly every new page the search for a twin. A nil sieve always
// asks for the search.
type sieve struct {
	old, young generation
	// unseen is the last time at which a record that it does not hold was received.
	unseen time.Time
}

type generation struct {
	words []uint64
	// newest is when the last of its records was received.
	newest time.Time
}

// newSieve returns a sieve that holds none of the records stored so far. It takes
// the last for the newest: a clock set back can at worst let a repeat be paged.
func (t *tx) newSieve() (*sieve, error) {
	var newest int64
	_, err := t.one(into(&newest), `SELECT received FROM messages ORDER BY id DESC LIMIT 1`)
	if err != nil {
		return nil, err
	}
	for _, e := range t.unfiled() {
		newest = max(newest, e.head.received)
	}
	return &sieve{unseen: time.Unix(0, newest).Add(clockSlack)}, nil
}

// bitsOf returns three bits in one word, so that a look-up reads memory once.
func bitsOf(fingerprint int64) (word int, bits uint64) {
	mixed := uint64(fingerprint) * 0x9e3779b97f4a7c15
	return int(mixed >> 46), 1<<(mixed>>40&63) | 1<<(mixed>>34&63) | 1<<(mixed>>28&63)
}

func (s *sieve) add(fingerprint int64, received time.Time) {
	if s == nil {
		return
	}
	if s.young.words == nil {
		s.young.words = make([]uint64, sieveWords)
	}
	word, bits := bitsOf(fingerprint)
	s.young.words[word] |= bits
	s.young.newest = later(s.young.newest, received)
}

// mayHold reports false only if no record received since a time has the fingerprint.
func (s *sieve) mayHold(fingerprint int64, since time.Time) bool {
	if s == nil {
		return true
	}
	if s.old.newest.Before(since.Add(-time.Minute)) { // a tiny window must not cost a generation a page
		s.unseen = later(s.unseen, s.old.newest)
		s.old, s.young = s.young, generation{}
	}
	return !s.unseen.Before(since) || s.old.holds(fingerprint) || s.young.holds(fingerprint)
}

func (g *generation) holds(fingerprint int64) bool {
	word, bits := bitsOf(fingerprint)
	return g.words != nil && g.words[word]&bits == bits
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
