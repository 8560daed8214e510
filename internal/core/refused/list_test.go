package refused

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAFullListDropsItsOldest(t *testing.T) {
	store, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "test.db"), engine.Options{})
	testenv.NoError(t, err)
	defer store.Close()
	r := NewRecorder(store, func() time.Duration { return 24 * time.Hour }, slog.New(slog.DiscardHandler))
	earlier := time.Now().Add(-time.Hour)
	r.add(Entry{At: earlier, First: earlier, Attempt: Attempt{Input: "early"}, Count: 1})
	r.commit(t.Context())
	for n := range mostKept {
		r.Note(fmt.Sprint("input", n/namedAtOnce), "lab", fmt.Sprint(n), page.Refuse(page.UnknownRecipient, "no"))
	}
	r.commit(t.Context())
	entries, err := List(t.Context(), store, Filter{})
	testenv.NoError(t, err)
	testenv.Equal(t, "kept", len(entries), mostKept)
	testenv.Equal(t, "the oldest is kept", entries[mostKept-1].Input == "early", false)
}
