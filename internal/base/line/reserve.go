package line

import (
	"os"
	"runtime"
	"sync"
)

const (
	// selectLimit is the first descriptor that select(2) cannot watch. The
	// serial library panics on a port that has one so high.
	selectLimit = 1024

	// reserveSize covers the three descriptors of an open port, with spares
	// for those that other goroutines take while they are lent.
	reserveSize = 8
)

// A reserve holds low file descriptors, so that a server with thousands of
// connections can still reopen a serial port. New files get the lowest free
// numbers, so closing the reserve just before an open hands them over.
type reserve struct {
	mu     sync.Mutex
	active bool
	files  []*os.File
}

// lend frees the descriptors while open runs, and takes back what is left.
func (r *reserve) lend(open func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.active = runtime.GOOS != "windows"
	r.empty()
	open()
	r.fill()
}

func (r *reserve) refill() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fill()
}

func (r *reserve) release() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.active = false
	r.empty()
}

func (r *reserve) fill() {
	for r.active && len(r.files) < reserveSize {
		file, err := os.Open(os.DevNull)
		if err != nil {
			return
		}
		if file.Fd() >= selectLimit {
			file.Close()
			return
		}
		r.files = append(r.files, file)
	}
}

func (r *reserve) empty() {
	for _, file := range r.files {
		file.Close()
	}
	r.files = nil
}
