package snpp

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Reply codes. Unlike in SMTP, 4xx means that the server is hanging up.
const (
	codeHelp     = 214
	codeReady    = 220
	codeGoodbye  = 221
	codeOK       = 250
	codeSendData = 354
	codeClosing  = 421
	codeUnknown  = 500
	codeSequence = 503
	codeRefused  = 550
	codeTooMany  = 552
	codeTrouble  = 554
)

// maxReply keeps a reply that quotes the client within small clients' buffers.
const maxReply = 400

// endSilence is how long a client must be quiet after something that may or may
// not end its text, for that to be the end.
const endSilence = 2 * time.Second

type reply struct {
	code int
	text string
}

func say(code int, format string, args ...any) reply {
	return reply{code: code, text: fmt.Sprintf(format, args...)}
}

var errStopping = errors.New("the server is stopping")

// A wire carries lines and replies, within the limits on size and time.
type wire struct {
	conn     net.Conn
	reader   *bufio.Reader
	stopping atomic.Bool
}

func newWire(conn net.Conn) *wire {
	return &wire{conn: conn, reader: bufio.NewReaderSize(conn, maxLine)}
}

// interrupt ends this read and all later ones. Any goroutine may call it.
func (w *wire) interrupt() {
	w.stopping.Store(true)
	_ = w.conn.SetReadDeadline(time.Now()) // it fails only if reads do too
}

// abort closes the connection without waiting to say goodbye in TLS.
func (w *wire) abort() {
	conn := w.conn
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	conn.Close()
}

// await waits for input until the deadline, which then holds for further reads.
func (w *wire) await(deadline time.Time) (err error) {
	_ = w.conn.SetReadDeadline(deadline) // it fails once the connection is closed, and what was buffered still counts
	if !w.stopping.Load() {
		_, err = w.reader.Peek(1)
	}
	if w.stopping.Load() {
		return errStopping
	}
	return err
}

// readLine returns a line without its end, and whether that was CRLF or a bare LF.
func (w *wire) readLine(deadline time.Time) (line string, crlf bool, err error) {
	if err := w.await(deadline); err != nil {
		return "", false, err
	}
	raw, err := w.reader.ReadSlice('\n')
	if err != nil {
		return "", false, err
	}
	line, crlf = strings.CutSuffix(string(raw[:len(raw)-1]), "\r")
	return line, crlf, nil
}

func (w *wire) fallsSilent() bool {
	return errors.Is(w.await(time.Now().Add(endSilence)), os.ErrDeadlineExceeded)
}

// holdsCRLF reports whether a CRLF has arrived and not been read yet.
func (w *wire) holdsCRLF() bool {
	arrived, _ := w.reader.Peek(w.reader.Buffered())
	return bytes.Contains(arrived, []byte("\r\n"))
}

// holdsOnlySend reports whether the next line is SEND, with no other behind it.
// Taken for text, it would leave the page unsent.
func (w *wire) holdsOnlySend() bool {
	arrived, _ := w.reader.Peek(w.reader.Buffered())
	rest, found := bytes.CutPrefix(arrived, []byte("SEND\r\n"))
	return found && !bytes.HasPrefix(rest, []byte("SEND"))
}

// readRest reads on from a bare LF in a command's text, up to the CRLF. A client
// that falls silent instead has ended its command, and is waiting for the reply.
// Of a text that is too long, readRest keeps enough to show that.
func (w *wire) readRest(start string, deadline time.Time) (text string, crlf bool, err error) {
	kept := []byte(start)
	for !crlf && !w.fallsSilent() && !w.holdsOnlySend() {
		var line string
		if line, crlf, err = w.readLine(deadline); err != nil {
			return "", false, err
		}
		if len(kept) <= maxMessage {
			kept = append(append(kept, '\n'), line...)
		}
	}
	if len(kept) <= maxMessage {
		kept = bytes.Trim(kept, " \t\n")
	}
	return string(kept), crlf, nil
}

// A framing is how a client writes the text after DATA.
type framing struct {
	// crlf is set if its commands end in CRLF. A dot and a bare LF is then text.
	crlf bool
	// raw is set for HylaFAX's sendpage, which copies its input as it is: no dot
	// is doubled, and the final one need not start a line.
	raw bool
}

// readText reads up to the final dot. Of a text that is too long, it keeps
// enough to show that.
func (w *wire) readText(f framing) (string, error) {
	deadline := time.Now().Add(idleLimit)
	var text strings.Builder
	for last := false; !last; {
		line, crlf, err := w.readLine(deadline)
		if err != nil {
			return "", err
		}
		switch {
		case line == "." && (crlf || !f.crlf):
			return strings.TrimSuffix(text.String(), "\n"), nil
		case f.raw && crlf && strings.HasSuffix(line, "."):
			if last = w.fallsSilent(); last {
				line = strings.TrimSuffix(line, ".")
			}
		case !f.raw && strings.HasPrefix(line, ".."):
			line = line[1:]
		}
		if text.Len() <= maxMessage+1 {
			text.WriteString(line + "\n")
		}
	}
	return strings.TrimSuffix(text.String(), "\n"), nil
}

// farewell is the reply to a read that failed.
func (w *wire) farewell(err error) reply {
	switch {
	case w.stopping.Load():
		return say(codeClosing, "Shutting down: try again shortly")
	case errors.Is(err, bufio.ErrBufferFull):
		return say(codeClosing, "A line has at most %d bytes, goodbye", maxLine)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return say(codeClosing, "Timed out, goodbye")
	}
	return say(codeClosing, "Input ended, goodbye")
}

// write sends a reply as one line, whatever its text holds. It fails only for a
// client that stays and does not read. If the client has gone, reading will show
// that, after all that it sent.
func (w *wire) write(r reply) error {
	text := strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, r.text)
	text = strings.ToValidUTF8(text[:min(len(text), maxReply)], "")
	// The read deadline is for a TLS handshake, which the greeting starts.
	_ = w.conn.SetDeadline(time.Now().Add(writeLimit)) // it fails only if the write does too
	if _, err := io.WriteString(w.conn, fmt.Sprintf("%d %s\r\n", r.code, text)); errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

// decode reads UTF-8, or else Windows-1252: SNPP names no character set.
func decode(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	var text strings.Builder
	for i := range len(raw) {
		text.WriteRune(charmap.Windows1252.DecodeByte(raw[i]))
	}
	return text.String()
}

// cutWord splits a text at its first white space.
func cutWord(text string) (word, rest string) {
	text = strings.Trim(text, " \t")
	if end := strings.IndexAny(text, " \t"); end >= 0 {
		return text[:end], strings.TrimLeft(text[end:], " \t")
	}
	return text, ""
}
