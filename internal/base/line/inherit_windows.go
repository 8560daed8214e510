package line

import "go.bug.st/serial"

// openPrivate opens a port that child processes do not inherit, which on
// Windows is the default.
func openPrivate(path string, mode *serial.Mode) (serial.Port, error) {
	return serial.Open(path, mode)
}
