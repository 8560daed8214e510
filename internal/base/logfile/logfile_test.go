package logfile

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestOnlyTheNewestFilesAreKept(t *testing.T) {
	dir := t.TempDir()
	for line := range 7 {
		log, err := New(filepath.Join(dir, "a.log"), 4, 2) // a restart adds to the file
		testenv.NoError(t, err)
		_, err = fmt.Fprintln(log, line)
		testenv.NoError(t, err)
	}
	entries, err := os.ReadDir(dir)
	testenv.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		testenv.NoError(t, err)
		files[entry.Name()] = string(content)
	}
	testenv.Equal(t, "files", files, map[string]string{"a.log": "6\n", "a.log.1": "4\n5\n", "a.log.2": "2\n3\n"})

	if _, err := New(filepath.Join(dir, "missing", "a.log"), 4, 2); err == nil {
		t.Error("a log that cannot be written gave no error")
	}
}
