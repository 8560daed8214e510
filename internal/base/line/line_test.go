package line

import (
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestParity(t *testing.T) {
	for parity, want := range map[Parity]string{None: "ID=\r", Even: "\xc9\x44\xbd\x8d", Odd: "\x49\xc4\x3d\x0d"} {
		if got := parity.Apply([]byte("ID=\r")); string(got) != want {
			t.Errorf("%s: got % x, want % x", parity, got, want)
		}
	}
}

func TestXOFFStopsAPacedWriteMidway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		l := New(near, Options{Pace: 300, WriteTimeout: time.Minute})
		defer l.Close()
		go func() { _, _ = l.Write(t.Context(), make([]byte, 2*burst)) }()

		buffer := make([]byte, 2*burst)
		if n, _ := far.Read(buffer); n != burst {
			t.Fatalf("the first write had %d bytes, want %d", n, burst)
		}
		_, _ = far.Write([]byte{xoff | 0x80})
		start := time.Now()
		time.AfterFunc(5*time.Second, func() { _, _ = far.Write([]byte{xon}) })
		if n, _ := far.Read(buffer); n != burst || time.Since(start) != 5*time.Second {
			t.Errorf("%d more bytes came after %v, want %d after XON", n, time.Since(start), burst)
		}
		if l.Unread() != 0 {
			t.Error("XON or XOFF was passed on as data")
		}
	})
}

func TestStuckWriteClosesTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		l := New(near, Options{WriteTimeout: time.Second})
		if started, err := l.Write(t.Context(), []byte("x")); !started || !errors.Is(err, errStuck) {
			t.Errorf("got %v, %v", started, err)
		}
		if _, err := far.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("the far end read %v, want EOF", err)
		}
	})
}
