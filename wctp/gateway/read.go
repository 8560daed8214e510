package gateway

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/wctp"
)

// tailTime is the wait for the rest of a body whose length was miscounted.
const tailTime = time.Second

// errJSON is for a webhook's sender, which would take HTTP 200 to mean that somebody was paged.
var errJSON = errors.New("the body is JSON, and this port takes only WCTP")

// A wire reads one request and writes its answer.
type wire struct {
	w http.ResponseWriter
	r *http.Request
	// conn is set once the connection has been taken from the HTTP server.
	conn net.Conn
	// unread is the rest of a body for which there was no room.
	unread io.Reader
}

// read returns the body. It asks for room before it reads more than a small one.
func (c *wire) read(reserve func(size int) error) ([]byte, error) {
	size := wctp.MaxDocumentSize
	if c.r.ContentLength >= 0 {
		size = int(min(c.r.ContentLength, wctp.MaxDocumentSize))
	}
	from := http.MaxBytesReader(c.w, c.r.Body, wctp.MaxDocumentSize)
	body := new(bytes.Buffer)
	var err error
	large := c.r.ContentLength > smallBody
	if !large { // or of unknown length
		body.Grow(min(size, 4<<10) + bytes.MinRead)
		_, err = body.ReadFrom(io.LimitReader(from, smallBody+1))
		large = err == nil && body.Len() > smallBody
	}
	if large {
		if err := reserve(size); err != nil && c.isJSON(body.Bytes()) {
			return nil, errJSON
		} else if err != nil {
			c.unread = from
			return nil, err
		}
		body.Grow(size - body.Len() + bytes.MinRead)
		_, err = body.ReadFrom(from)
	}
	if c.isJSON(body.Bytes()) {
		return nil, errJSON
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, failure(wctp.CodeUnparsable, "the request is over the limit of %d bytes", wctp.MaxDocumentSize)
	} else if err != nil {
		return nil, failure(wctp.CodeUnparsable, "the request broke off after %d bytes", body.Len())
	}
	c.readTail(body)
	return body.Bytes(), nil
}

// isJSON believes the Content-Type only if it has nothing else, since clients mislabel XML.
func (c *wire) isJSON(start []byte) bool {
	if start = bytes.TrimLeft(start, "\uFEFF \t\r\n"); len(start) > 0 {
		return start[0] == '{' || start[0] == '['
	}
	return strings.Contains(strings.ToLower(c.r.Header.Get("Content-Type")), "json")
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
	most := min(utf8.UTFMax*body.Len(), wctp.MaxDocumentSize)
	copyUntil(body, rest.Reader, func() bool { return whole() || body.Len() > most })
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

// writeEarly answers at once, and then skips the rest of the request, for a
// client that reads nothing until it has sent all.
func (c *wire) writeEarly(body []byte) {
	control := http.NewResponseController(c.w)
	_ = control.EnableFullDuplex()
	c.w.Header().Set("Connection", "close")
	_, _ = c.w.Write(body)
	_ = control.Flush()
	_, _ = io.Copy(io.Discard, c.unread)
}

// write ignores errors: a client that has gone will ask again.
func (c *wire) write(body []byte) {
	if c.conn == nil {
		c.w.Header().Set("Content-Type", wctp.ContentType)
		c.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		if c.unread != nil {
			c.writeEarly(body)
		} else {
			_, _ = c.w.Write(body)
		}
		return
	}
	defer c.conn.Close()
	_ = c.conn.SetWriteDeadline(time.Now().Add(10 * time.Second))
	fmt.Fprintf(c.conn, "HTTP/1.1 200 OK\r\nContent-Type: %s\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%s", wctp.ContentType, len(body), body)
}
