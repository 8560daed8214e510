package sqlite_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The sieve ages, is lost in a restart, misses what a visitor adds, and is asked
// about more than it holds when a reload lengthens the window.
func TestNoTwinWithinItsAgeIsOverlooked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		path := filepath.Join(t.TempDir(), "test.db")
		s := openSQLite(t, path)
		var added []time.Time // by fingerprint
		add := func(tx storage.Tx) error {
			r := waiting("a", "1", 0, tx.Now())
			r.Message.Origin.Ref, added = "ref", append(added, tx.Now())
			return tx.Add(r, storage.Keys{Fingerprint: int64(len(added) - 1)})
		}
		for range 200 {
			time.Sleep(time.Duration(random.IntN(20)) * time.Second)
			switch random.IntN(40) {
			case 0:
				path = crash(t, path)
				s = openSQLite(t, path)
			case 1:
				visitor, err := store.Visit(t.Context(), path)
				testenv.NoError(t, err)
				update(t, visitor, add)
				testenv.NoError(t, visitor.Close())
			default:
				update(t, s, add)
			}
			age := []time.Duration{time.Minute, time.Minute, time.Minute, 5 * time.Minute}[random.IntN(4)]
			update(t, s, func(tx storage.Tx) error {
				for fingerprint, at := range added {
					if _, err := tx.Twin("ref", int64(fingerprint), age); err != nil && (tx.Now().Sub(at) <= age || !errors.Is(err, page.ErrNotFound)) {
						return fmt.Errorf("a twin of %v, within %v: %w", tx.Now().Sub(at), age, err)
					}
				}
				return nil
			})
		}
	})
}
