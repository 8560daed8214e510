package e2e

import (
	"bytes"
	byteorder "encoding/binary"
	"io"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// startFloor runs the least that a gateway can do and still sync a page before it
// leaves: no parsing, no index and no process of its own. It overwrites a file,
// which is the cheapest write to sync.
func startFloor(b *testing.B, s *sink) (t target, stop func()) {
	path := filepath.Join(b.TempDir(), "pages")
	testenv.NoError(b, os.WriteFile(path, make([]byte, 4096), 0o600))
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	testenv.NoError(b, err)
	testenv.NoError(b, file.Sync())
	smsc, err := new(net.Dialer).DialContext(b.Context(), "tcp", s.address)
	testenv.NoError(b, err)
	go func() { _, _ = io.Copy(io.Discard, smsc) }()

	relay := func(conn net.Conn) {
		defer conn.Close()
		const header, submit = 16, 4
		pdu := make([]byte, 2048)
		for {
			n, err := conn.Read(pdu[header:])
			if err != nil || !bytes.HasSuffix(pdu[:header+n], []byte("\r\n\r\n")) {
				return // the sender reports it
			}
			copy(pdu[header:], bytes.ReplaceAll(pdu[header:header+n], []byte("+"), []byte(" ")))
			byteorder.BigEndian.PutUint32(pdu, uint32(header+n))
			byteorder.BigEndian.PutUint32(pdu[4:], submit)
			if _, err := file.WriteAt(pdu[:header+n], 0); err != nil || syscall.Fdatasync(int(file.Fd())) != nil {
				return
			}
			_, _ = smsc.Write(pdu[:header+n])
			_, _ = io.WriteString(conn, "HTTP/1.1 202 Accepted\r\nContent-Length: 21\r\n\r\nAccepted for delivery")
		}
	}
	listener := listen(b)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go relay(conn)
		}
	}()
	return target{[]string{listener.Addr().String()}, sendKannel}, func() { listener.Close(); smsc.Close(); file.Close() }
}
