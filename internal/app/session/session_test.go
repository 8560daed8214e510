package session

import (
	"errors"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

type rig struct {
	t     *testing.T
	store storage.Store
}

func withStore(t *testing.T, test func(*testing.T, rig)) {
	synctest.Test(t, func(t *testing.T) {
		store, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "test.db"), engine.Options{})
		testenv.NoError(t, err)
		defer store.Close()
		test(t, rig{t, store})
	})
}

func (r rig) start(s Session) Token {
	r.t.Helper()
	token, err := Start(r.t.Context(), r.store, s, "password")
	testenv.NoError(r.t, err)
	return token
}

func (r rig) live(tokens ...Token) (live []bool) {
	r.t.Helper()
	for _, token := range tokens {
		_, err := Resume(r.t.Context(), r.store, token)
		if !errors.Is(err, ErrEnded) {
			testenv.NoError(r.t, err)
		}
		live = append(live, err == nil)
	}
	return live
}

func TestUseProlongsOnlyALocalSession(t *testing.T) {
	withStore(t, func(t *testing.T, r rig) {
		idle, used, signedOn := r.start(Session{User: "kim"}), r.start(Session{User: "kim"}), r.start(Session{User: "jane", Groups: []string{"ward"}})
		time.Sleep(Idle - time.Minute)
		testenv.Equal(t, "near the end", r.live(used, signedOn), []bool{true, true})
		time.Sleep(2 * time.Minute)
		testenv.Equal(t, "past it", r.live(idle, used, signedOn, "", "no\x00such"), []bool{false, true, false, false, false})

		testenv.NoError(t, Sweep(t.Context(), r.store, func(Session) bool { return false }))
		notes, err := storage.Read(t.Context(), r.store, func(v storage.View) ([]page.Note, error) { return v.Notes(space, "", 10) })
		testenv.NoError(t, err)
		testenv.Equal(t, "left in the store", len(notes), 1)
	})
}

func TestManyLoginsEndOnlyThatUsersOldest(t *testing.T) {
	withStore(t, func(t *testing.T, r rig) {
		others := r.start(Session{User: "lee"})
		var tokens []Token
		for range maxPerUser + 1 {
			time.Sleep(time.Millisecond)
			tokens = append(tokens, r.start(Session{User: "kim"}))
		}
		testenv.Equal(t, "live", r.live(others, tokens[0], tokens[1], tokens[maxPerUser]), []bool{true, false, true, true})
	})
}
