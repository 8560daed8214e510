// Package logfile writes a log of bounded size, where no service manager keeps one.
package logfile

import (
	"fmt"
	"os"
)

// A File is a log. When it is full it becomes path.1, which becomes path.2, and so on.
// It is for one writer at a time.
type File struct {
	path    string
	maxSize int64
	older   int
}

// New returns a log that keeps some older files. It proves that the file can be written.
func New(path string, maxSize int64, older int) (*File, error) {
	f := &File{path: path, maxSize: maxSize, older: older}
	_, err := f.Write(nil)
	return f, err
}

// Write holds the file open only while it writes, so that Windows lets others move or delete it.
func (f *File) Write(lines []byte) (int, error) {
	if info, err := os.Stat(f.path); err == nil && info.Size() >= f.maxSize {
		f.rotate()
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.Write(lines)
}

// rotate moves the log first. While a reader holds it, Windows refuses that, and
// the log grows on without pushing the older ones out.
func (f *File) rotate() {
	numbered := func(n int) string { return fmt.Sprintf("%s.%d", f.path, n) }
	if os.Rename(f.path, numbered(0)) != nil {
		return
	}
	for n := f.older; n > 0; n-- {
		_ = os.Rename(numbered(n-1), numbered(n)) // there may be fewer as yet
	}
}
