package testenv

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// Equal fails the test, showing the difference, unless got equals want.
func Equal[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		tb.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// Contains fails the test unless the text holds each of the pieces.
func Contains(tb testing.TB, text string, pieces ...string) {
	tb.Helper()
	for _, piece := range pieces {
		if !strings.Contains(text, piece) {
			tb.Fatalf("want %q in:\n%s", piece, text)
		}
	}
}

// NoError fails the test on an error.
func NoError(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Eventually waits for something that another process or a real socket brings
// about, where no fake clock reaches. The limit only ends a test that has failed.
func Eventually(tb testing.TB, what string, happened func() bool) {
	tb.Helper()
	const limit = time.Minute
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	for start := time.Now(); !happened(); <-poll.C {
		if time.Since(start) > limit {
			tb.Fatalf("waited %s for %s", limit, what)
		}
	}
}
