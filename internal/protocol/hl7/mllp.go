package hl7

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// The bytes around a message. A carriage return follows the second.
const (
	startBlock = 0x0B
	endBlock   = 0x1C
)

// The limits on a sender. Between messages it may be silent for ever.
const (
	// maxKept is how much of a message is read. Waveforms follow the alert, and may be long.
	maxKept = 64 << 10
	// maxFrame bounds a message, and also what comes between two.
	maxFrame   = 16 << 20
	frameLimit = time.Minute
	writeLimit = 30 * time.Second
)

var (
	errHTTP     = errors.New("this is MLLP, not HTTP")
	errUnframed = errors.New("the sender's message has no MLLP framing, and was not paged")
	errTooLong  = fmt.Errorf("over %d bytes came without a whole message", maxFrame)
)

// A frame is the bytes of one message.
type frame struct {
	data []byte
	// cut is set if the message went on past maxKept.
	cut bool
}

// A wire reads and writes the frames of one connection.
type wire struct {
	conn net.Conn
	from *bufio.Reader
	// deaf is set once the sender has failed to take an answer.
	deaf bool
}

func newWire(conn net.Conn) *wire { return &wire{conn: conn, from: bufio.NewReader(conn)} }

// interrupt ends a read whose context has ended.
func (w *wire) interrupt() { _ = w.conn.SetReadDeadline(time.Now()) }

// readBy looks at ctx last, so that it cannot undo an interrupt.
func (w *wire) readBy(ctx context.Context, deadline time.Time) error {
	_ = w.conn.SetReadDeadline(deadline) // a closed connection may still have messages in the buffer
	return ctx.Err()
}

// read returns the next frame. The error is io.EOF if the sender has left between two.
func (w *wire) read(ctx context.Context) (frame, error) {
	err := w.readBy(ctx, time.Time{})
	if err == nil {
		err = skipToFrame(w.from)
	}
	if err == nil {
		err = w.readBy(ctx, time.Now().Add(frameLimit))
	}
	if err != nil {
		return frame{}, err
	}
	return readFrame(w.from)
}

// skipToFrame passes over keep-alive bytes and line ends, but not over what shows
// that the peer speaks something else.
func skipToFrame(from *bufio.Reader) error {
	var last [4]byte
	for range maxFrame {
		b, err := from.ReadByte()
		if err != nil || b == startBlock {
			return err
		}
		last = [4]byte{last[1], last[2], last[3], b}
		switch string(last[:]) {
		case "MSH|":
			return errUnframed
		case "HTTP": // or a web page could have a browser on an allowed network send alerts
			return errHTTP
		}
	}
	return errTooLong
}

func readFrame(from *bufio.Reader) (f frame, err error) {
	for size := 0; size <= maxFrame; {
		piece, err := from.ReadSlice(endBlock)
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			// Not io.EOF, which is no fault.
			return frame{}, fmt.Errorf("a message broke off, and was not paged: %s", err.Error())
		}
		size += len(piece)
		piece = bytes.TrimSuffix(piece, []byte{endBlock})
		if again := bytes.LastIndex(piece, []byte{startBlock}); again >= 0 { // the sender has given one up, and begun afresh
			f, piece = frame{}, piece[again+1:]
		}
		room := maxKept - len(f.data)
		f.data, f.cut = append(f.data, piece[:min(room, len(piece))]...), f.cut || len(piece) > room
		if err == nil {
			return f, nil
		}
	}
	return frame{}, errTooLong
}

// write sends an answer, if there is one, in one piece: some senders read only once.
// A sender that takes no answers still has its alerts paged.
func (w *wire) write(message string) {
	if message == "" || w.deaf {
		return
	}
	_ = w.conn.SetWriteDeadline(time.Now().Add(writeLimit))
	_, err := io.WriteString(w.conn, fmt.Sprintf("%c%s%c\r", startBlock, message, endBlock))
	w.deaf = err != nil
}
