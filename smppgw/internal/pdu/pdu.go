// Package pdu reads and writes the SMPP 3.4 protocol data units that a client
// needs. Section numbers are those of the specification, issue 1.2.
package pdu

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A Command is a command_id.
type Command uint32

// The commands (§5.1.2).
const (
	BindReceiver      Command = 0x01
	BindTransmitter   Command = 0x02
	SubmitSM          Command = 0x04
	DeliverSM         Command = 0x05
	Unbind            Command = 0x06
	BindTransceiver   Command = 0x09
	EnquireLink       Command = 0x15
	AlertNotification Command = 0x102
	DataSM            Command = 0x103
	GenericNack       Command = responseBit
)

const (
	responseBit = 1 << 31
	headerSize  = 16
	// maxSize leaves room for the largest message_payload.
	maxSize = 70000
)

// Response returns the command that answers this one.
func (c Command) Response() Command { return c | responseBit }

// IsResponse reports whether the command answers another.
func (c Command) IsResponse() bool { return c&responseBit != 0 }

// A PDU is a header, and a body that has not been parsed.
type PDU struct {
	Command  Command
	Status   Status
	Sequence uint32
	Body     []byte
}

// Append adds the PDU's wire form to b.
func (p PDU) Append(b []byte) []byte {
	for _, word := range [...]uint32{uint32(headerSize + len(p.Body)), uint32(p.Command), uint32(p.Status), p.Sequence} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return append(b, p.Body...)
}

// ErrFraming means that a stream is not SMPP, or has lost its place.
var ErrFraming = errors.New("the peer does not speak SMPP here (check the port and tls)")

// A Reader takes PDUs from a stream.
type Reader struct {
	in   *bufio.Reader
	used int
}

// NewReader returns a buffered Reader.
func NewReader(r io.Reader) *Reader { return &Reader{in: bufio.NewReaderSize(r, maxSize)} }

// Read returns the next PDU, whose Body is valid until the next Read.
func (r *Reader) Read() (PDU, error) {
	if _, err := r.in.Discard(r.used); err != nil {
		return PDU{}, err
	}
	r.used = 0
	// One byte gives away a peer that sends a short line of text and then waits.
	if first, err := r.in.Peek(1); err == nil && first[0] != 0 {
		return PDU{}, fmt.Errorf("%w: a PDU cannot start with byte %#02x", ErrFraming, first[0])
	} else if err != nil {
		return PDU{}, err
	}
	b, err := r.in.Peek(4)
	if err != nil {
		return PDU{}, err
	}
	size := int(binary.BigEndian.Uint32(b))
	if size < headerSize || size > maxSize {
		return PDU{}, fmt.Errorf("%w: a PDU has %d to %d bytes, not %d", ErrFraming, headerSize, maxSize, size)
	}
	if b, err = r.in.Peek(size); err != nil {
		return PDU{}, err
	}
	r.used = size
	word := binary.BigEndian.Uint32
	return PDU{Command: Command(word(b[4:])), Status: Status(word(b[8:])), Sequence: word(b[12:]), Body: b[headerSize:]}, nil
}

// A Bind is the body of any of the three bind requests (§4.1).
type Bind struct{ SystemID, Password, SystemType, AddressRange string }

// Append adds the body's wire form to b.
func (l Bind) Append(b []byte) []byte {
	const version = 0x34
	b = appendString(appendString(appendString(b, l.SystemID), l.Password), l.SystemType)
	return appendString(append(b, version, 0, 0), l.AddressRange)
}

// String reads a C string whose terminator may be missing, such as the id that
// opens a submit_sm_resp.
func String(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func appendString(b []byte, s string) []byte { return append(append(b, s...), 0) }
