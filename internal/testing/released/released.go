// Package released holds today's program to the names that the first release
// gave its users. The lists in testdata/released say what those are.
package released

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func path(tb testing.TB, name string) string {
	return filepath.Join(testenv.Root(tb), "testdata", "released", filepath.FromSlash(name))
}

// List returns the lines of one of the lists, such as "metrics".
func List(tb testing.TB, name string) []string {
	tb.Helper()
	content, err := os.ReadFile(path(tb, name+".txt"))
	testenv.NoError(tb, err)
	lines := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\r' || r == '\n' })
	if len(lines) == 0 {
		tb.Fatalf("the list %s is empty", name)
	}
	return lines
}

// Kept fails the test for each line of a list that is not among today's.
func Kept(tb testing.TB, name string, today []string) {
	tb.Helper()
	for _, line := range List(tb, name) {
		if !slices.Contains(today, line) {
			tb.Errorf("%s: the release had %q, which is gone or changed", name, line)
		}
	}
}
