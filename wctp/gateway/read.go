package gateway

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/wctp"
)

// tailTime is the wait for the rest of a body whose length was miscounted.
const tailTime = time.Second

// A wire reads one request and writes its answer.
type wire struct {
	w http.ResponseWriter
	r *http.Request
	// conn is set once the connection has been taken from the HTTP server.
	conn net.Conn
}

func (c *wire) read() (*wctp.Document, error) {
	// Memory follows the bytes that came, not the length that was claimed.
	body := bytes.NewBuffer(make([]byte, 0, min(max(c.r.ContentLength, 0), 8<<10)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(c.w, c.r.Body, wctp.MaxDocumentSize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, failure(wctp.CodeUnparsable, "the request is over the limit of %d bytes", wctp.MaxDocumentSize)
	} else if err != nil {
		return nil, failure(wctp.CodeUnparsable, "the request broke off after %d bytes", body.Len())
	}
	c.readTail(body)
	return wctp.Parse(body.Bytes())
}

// readTail completes a body whose Content-Length counted characters, not bytes.
// The rest is on the connection, where the server would take it for a request.
func (c *wire) readTail(body *bytes.Buffer) {
	whole := func() bool {
		end := bytes.TrimSpace(body.Bytes())
		return bytes.EqualFold(end[max(0, len(end)-len("Operation>")):], []byte("Operation>"))
	}
	if whole() || int64(utf8.RuneCount(body.Bytes())) >= c.r.ContentLength || bytes.IndexByte(body.Bytes(), 0) >= 0 {
		return
	}
	conn, rest, err := http.NewResponseController(c.w).Hijack()
	if err != nil {
		return
	}
	c.conn = conn
	_ = conn.SetReadDeadline(time.Now().Add(tailTime))
	copyUntil(body, rest.Reader, func() bool { return whole() || body.Len() > wctp.MaxDocumentSize })
}

func copyUntil(body *bytes.Buffer, from *bufio.Reader, done func() bool) {
	for !done() {
		piece, err := from.ReadSlice('>')
		body.Write(piece)
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}

// write ignores errors: a client that has gone will ask again.
func (c *wire) write(body []byte) {
	if c.conn == nil {
		c.w.Header().Set("Content-Type", wctp.ContentType)
		c.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		_, _ = c.w.Write(body)
		return
	}
	defer c.conn.Close()
	_ = c.conn.SetWriteDeadline(time.Now().Add(10 * time.Second))
	fmt.Fprintf(c.conn, "HTTP/1.1 200 OK\r\nContent-Type: %s\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%s", wctp.ContentType, len(body), body)
}
