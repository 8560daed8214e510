package audit

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func newStore(tb testing.TB) storage.Store {
	store, err := sqlite.Open(tb.Context(), filepath.Join(tb.TempDir(), "test.db"), engine.Options{})
	testenv.NoError(tb, err)
	tb.Cleanup(func() { store.Close() })
	return store
}

// fill stores entries with the times that they have.
func fill(tb testing.TB, store storage.Store, entries []Entry) {
	testenv.NoError(tb, store.Update(tb.Context(), func(tx storage.Tx) error {
		for _, e := range entries {
			if err := (&Begun{entry: e, place: newPlace(e.At)}).write(tx); err != nil {
				return err
			}
		}
		return nil
	}))
}

func findAll(t *testing.T, store storage.Store, q Query) (all []Entry) {
	for {
		found, err := Find(t.Context(), store, q)
		testenv.NoError(t, err)
		if all, q.Before = append(all, found.Entries...), found.Before; q.Before == "" {
			return all
		}
	}
}

func TestQueriesAgreeWithAFilter(t *testing.T) {
	random, store := rand.New(rand.NewPCG(1, 2)), newStore(t)
	users := []string{"", "kim", "Kim", "kim lee"}
	log, at := make([]Entry, 200), time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for i := range log {
		at = at.Add(-time.Duration(1) << random.IntN(50)) // from a nanosecond to days
		log[i] = Entry{At: at, User: users[random.IntN(len(users))], Message: page.ID(random.IntN(3) * 11 % 21), Action: fmt.Sprint(i)}
	}
	fill(t, store, log)
	someTime := func() (at time.Time) {
		if random.IntN(4) > 0 {
			at = log[random.IntN(len(log))].At.Add(time.Duration(random.IntN(3) - 1))
		}
		return at
	}
	for range 60 {
		q := Query{User: users[random.IntN(len(users))], Message: page.ID(random.IntN(2)), Since: someTime(), Until: someTime(), Limit: 5 + random.IntN(40)}
		want := slices.DeleteFunc(slices.Clone(log), func(e Entry) bool {
			return q.User != "" && !strings.EqualFold(e.User, q.User) || q.Message != 0 && e.Message != q.Message ||
				e.At.Before(q.Since) || !q.Until.IsZero() && e.At.After(q.Until)
		})
		testenv.Equal(t, fmt.Sprintf("%+v", q), findAll(t, store, q), want)
	}
}

// A meteredStore notes the most rows that one transaction deleted.
type meteredStore struct {
	storage.Store
	most int
}

type meteredTx struct {
	storage.Tx
	deleted int
}

func (t *meteredTx) DeleteNote(space, key string) error {
	t.deleted++
	return t.Tx.DeleteNote(space, key)
}

func (s *meteredStore) Update(ctx context.Context, change func(storage.Tx) error) error {
	return s.Store.Update(ctx, func(tx storage.Tx) error {
		metered := &meteredTx{Tx: tx}
		defer func() { s.most = max(s.most, metered.deleted) }()
		return change(metered)
	})
}

func TestOldEntriesAreErasedFromEveryIndex(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const retention = 24 * time.Hour
		store := &meteredStore{Store: newStore(t)}
		log := []Entry{{At: time.Now().Add(time.Hour - retention), User: "lee", Message: 1}}
		for i := range 3 * eraseBatch {
			log = append(log, Entry{At: time.Now().Add(-retention - time.Duration(i)*time.Hour), User: "kim", Message: 1})
		}
		fill(t, store, log)
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		Expire(ctx, store, retention, slog.New(slog.DiscardHandler))

		testenv.Equal(t, "left", findAll(t, store, Query{Limit: 10}), log[:1])
		notes, err := storage.Read(t.Context(), store, func(v storage.View) ([]page.Note, error) { return v.Notes(space, "", 100) })
		testenv.NoError(t, err)
		testenv.Equal(t, "rows left", len(notes), 4)
		testenv.Equal(t, "most rows in a transaction", store.most, 256)
	})
}

// BenchmarkFind takes a minute or two to fill its larger log.
func BenchmarkFind(b *testing.B) {
	for _, size := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			store, start := newStore(b), time.Now().AddDate(-6, 0, 0)
			at := func(i int) time.Time { return start.Add(time.Duration(i) * 181 * time.Second) }
			for first := 0; first < size; first += 20_000 {
				batch := make([]Entry, 20_000)
				for i := range batch {
					n := first + i
					batch[i] = Entry{At: at(n), User: fmt.Sprint("user", n%50), Action: "view", Message: page.ID(1 + n/4), Address: "10.1.2.3"}
				}
				fill(b, store, batch)
			}
			for name, q := range map[string]Query{
				"newest": {}, "user": {User: "user7"}, "message": {Message: 42}, "user-until": {User: "user7", Until: at(size / 2)},
			} {
				b.Run(name, func(b *testing.B) {
					for q.Limit = 100; b.Loop(); {
						if found, err := Find(b.Context(), store, q); err != nil || len(found.Entries) == 0 {
							b.Fatal("nothing found", err)
						}
					}
				})
			}
		})
	}
}
