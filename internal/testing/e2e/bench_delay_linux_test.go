package e2e

import (
	"bytes"
	"io"
	"net"
	"net/url"
	"os"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// benchDelay is the least that a distant database's round trip is longer by.
const benchDelay = 500 * time.Microsecond

// distant returns a URL that reaches the database through a proxy, which holds each request back.
func distant(b *testing.B, database string) string {
	location, err := url.Parse(database)
	testenv.NoError(b, err)
	listener, server := listen(b), location.Host
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go func() {
				defer near.Close()
				far, err := new(net.Dialer).DialContext(b.Context(), "tcp", server)
				if err != nil {
					return
				}
				defer far.Close()
				go func() { _, _ = io.Copy(near, far); near.Close() }()
				copyLate(far, near)
			}()
		}
	}()
	location.Host = listener.Addr().String()
	return location.String()
}

// copyLate reads on while it waits, so that the pieces of one request are not delayed in turn.
func copyLate(to, from net.Conn) {
	type piece struct {
		data []byte
		due  time.Time
	}
	timer, err := newFineTimer()
	if err != nil {
		return // the client reports the hang-up
	}
	defer timer.file.Close()
	pieces := make(chan piece, 256)
	go func() {
		defer close(pieces)
		for data := make([]byte, 64<<10); ; {
			n, err := from.Read(data)
			if err != nil {
				return
			}
			pieces <- piece{bytes.Clone(data[:n]), time.Now().Add(benchDelay)}
		}
	}()
	for p := range pieces {
		timer.sleep(time.Until(p.due))
		if _, err := to.Write(p.data); err != nil {
			from.Close()
		}
	}
}

// A fineTimer is a timerfd. An idle Go program rounds time.Sleep up to a millisecond.
type fineTimer struct {
	fd   uintptr
	file *os.File
}

func newFineTimer() (fineTimer, error) {
	const monotonic = 1
	fd, _, errno := syscall.Syscall(syscall.SYS_TIMERFD_CREATE, monotonic, syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if errno != 0 {
		return fineTimer{}, errno
	}
	return fineTimer{fd, os.NewFile(fd, "timer")}, nil
}

func (t fineTimer) sleep(d time.Duration) {
	if d <= 0 {
		return
	}
	setting := struct{ interval, first syscall.Timespec }{first: syscall.NsecToTimespec(int64(d))}
	if _, _, errno := syscall.Syscall6(syscall.SYS_TIMERFD_SETTIME, t.fd, 0, uintptr(unsafe.Pointer(&setting)), 0, 0, 0); errno == 0 {
		var expirations [8]byte
		_, _ = t.file.Read(expirations[:]) // a wait that fails shows in addedDelay
	}
}

// addedDelay returns what the proxy really adds to the median round trip, in milliseconds.
func addedDelay(b *testing.B, database string) float64 {
	roundTrip := func(database string) float64 {
		db := openStore(b, database)
		defer db.Close()
		conn, err := db.Conn(b.Context())
		testenv.NoError(b, err)
		defer conn.Close()
		times := make([]float64, 1000)
		for i := range times {
			began := time.Now()
			testenv.NoError(b, conn.PingContext(b.Context()))
			times[i] = time.Since(began).Seconds() * 1000
		}
		return median(times)
	}
	return roundTrip(distant(b, database)) - roundTrip(database)
}
