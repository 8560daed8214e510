package configs

import (
	"path/filepath"
	"regexp"
	"strings"
	"unicode"
)

// singleQuotes is the cure for a Windows path that TOML has read as escapes.
const singleQuotes = `in double quotes a backslash starts an escape, so put a path in single quotes, like 'C:\pagerbridge\file'`

var (
	backslashInQuotes = regexp.MustCompile(`"[^"]*\\`)
	driveLetter       = regexp.MustCompile(`^[A-Za-z]:[\\[:cntrl:]]`)
)

func namesFile(key string) bool {
	return strings.HasSuffix(key, "_file") || key == "tls_cert" || key == "tls_key" || key == "directory" || key == "file"
}

// isPath reports whether a setting is taken from the configuration's folder.
func isPath(key, value string) bool {
	return namesFile(key) || key == "port" && strings.Contains(value, "/") // COM3 is no path
}

func (d *decoder) path(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(d.dir, path)
}

// hasEscapedPath finds a path like "C:\temp\bridge.db", which is valid TOML
// for a name with a tab and a backspace in it.
func hasEscapedPath(key string, raw any) bool {
	escaped := func(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) }
	switch value := raw.(type) {
	case string:
		return (namesFile(key) || key == "store" || key == "port") && escaped(value)
	case []any:
		for i, item := range value {
			// A program's arguments may hold line breaks on purpose.
			if word, _ := item.(string); key == "run" && (i == 0 || driveLetter.MatchString(word)) && escaped(word) {
				return true
			}
		}
	}
	return false
}
