package limit

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxGuesses = 10
	// guessMemory is how long a record lasts after its newest guess.
	guessMemory = 5 * time.Minute
	maxGuessers = 8192
)

// Guesses counts the different wrong passwords that each address has tried on
// each account. A device that repeats one wrong password thus shuts nobody out,
// and a guesser shuts out only its own address. The zero value is ready to use.
type Guesses struct {
	mu      sync.Mutex
	seed    maphash.Seed
	records map[guesser]guessRecord
}

type guesser struct {
	source  netip.Prefix
	account string
}

type guessRecord struct {
	hashes []uint64
	last   time.Time
}

func (r guessRecord) live() []uint64 {
	if len(r.hashes) == 0 || time.Since(r.last) >= guessMemory {
		return nil
	}
	return r.hashes
}

// Try records a login, whose password was right or not. If the address is shut
// out, the caller must refuse without telling which.
func (g *Guesses) Try(address netip.Addr, account, password string, right bool) (shutOut bool) {
	key := guesser{source(address), account}
	g.mu.Lock()
	defer g.mu.Unlock()
	record, known := g.records[key]
	tried := record.live()
	if shutOut = len(tried) == maxGuesses; shutOut || right || password == "" {
		return shutOut
	}
	if g.records == nil {
		g.records, g.seed = map[guesser]guessRecord{}, maphash.MakeSeed()
	}
	if !known && len(g.records) == maxGuessers {
		g.forgetOne()
	}
	if hash := maphash.String(g.seed, password); !slices.Contains(tried, hash) {
		g.records[key] = guessRecord{append(tried, hash), time.Now()}
	}
	return false
}

// forgetOne drops the slightest of a few records taken at random, so that a
// flood of single guesses frees nobody who is shut out.
func (g *Guesses) forgetOne() {
	var slightest guesser
	fewest, sample := maxGuesses+1, 16
	for key, record := range g.records {
		if n := len(record.live()); n < fewest {
			slightest, fewest = key, n
		}
		if sample--; sample == 0 {
			break
		}
	}
	delete(g.records, slightest)
}
