package testenv

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Property checks a property on the same cases in every run, unless
// -rapid.seed names others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		NoError(t, seed.Value.Set("1"))
		NoError(t, flag.Set("rapid.nofailfile", "true"))
	}
	rapid.Check(t, property)
}
