//go:build unix

package line

import (
	"syscall"

	"go.bug.st/serial"
)

// openPrivate opens a port that child processes do not inherit; one that did
// would keep it busy. The library neither sets close-on-exec nor reveals its
// descriptors, so this marks all that a working port can have. Go has marked
// its own files already. No child can start in between.
func openPrivate(path string, mode *serial.Mode) (serial.Port, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	opened, err := serial.Open(path, mode)
	if err != nil {
		return nil, err
	}
	for fd := syscall.Stderr + 1; fd < selectLimit; fd++ {
		syscall.CloseOnExec(fd)
	}
	return opened, nil
}
