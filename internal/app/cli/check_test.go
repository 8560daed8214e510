package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestCheckSaysThatAnEmptyFileHasNoInputOrLink(t *testing.T) {
	path := filepath.Join(t.TempDir(), "empty.toml")
	testenv.NoError(t, os.WriteFile(path, nil, 0o600))
	testenv.Contains(t, execute(t, 0, "check", "-c", path), "empty.toml can page nobody:", "Warning: there is no input or link")
	testenv.Contains(t, execute(t, 0, "check", "--json", "-c", path), `"warnings":["there is no input or link`)
}
