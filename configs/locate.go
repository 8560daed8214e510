package configs

import (
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
)

// Locate reads only where a file's store is, and what its node is called. It
// overlooks mistakes elsewhere, so that the bridge which serves a file can be
// reached after a bad edit.
func Locate(path string) (store, node string, err error) {
	content, err := readFile(path)
	if err != nil {
		return "", "", err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return "", "", err
	}
	var top struct{ Store, Node string }
	text, _ := textfile.Decode(content) // what cannot be read names no store
	if _, err := toml.Decode(text, &top); err != nil {
		for line := range strings.Lines(text) {
			if strings.HasPrefix(strings.TrimSpace(line), "[") {
				break
			}
			_, _ = toml.Decode(line, &top) // this may be the line with the mistake
		}
	}
	l := &loader{decoder: decoder{dir: dir}}
	if l.place(top.Store, top.Node); len(l.problems) > 0 {
		return "", "", &Error{File: path, Problems: l.problems}
	}
	return l.storeLocation, l.node, nil
}
