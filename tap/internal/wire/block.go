// Package wire is the byte format of TAP 1.8: blocks, checksums and escapes
// in one direction, replies and their codes in the other. It does no I/O.
package wire

import (
	"bytes"
	"errors"
	"fmt"
)

// The control bytes that TAP gives a meaning.
const (
	STX = 0x02
	ETX = 0x03
	EOT = 0x04
	ACK = 0x06
	LF  = 0x0A
	CR  = 0x0D
	NAK = 0x15
	ETB = 0x17
	SUB = 0x1A
	ESC = 0x1B
	RS  = 0x1E
	US  = 0x1F
)

const (
	// MaxInformation is the most bytes a block carries between STX and its terminator.
	MaxInformation = 250

	// escapeOffset is what SUB adds to the control byte it stands in for.
	escapeOffset = 0x40
)

// Ways in which received bytes can be wrong.
var (
	ErrEscape   = errors.New("SUB is not followed by an escaped control byte")
	ErrUnclosed = errors.New("last field does not end with CR")
)

// Checksum returns the three characters that follow a block's terminator,
// given its bytes from STX to the terminator.
func Checksum(framed []byte) [3]byte { return checksum(framed, 0x7F) }

// EightBitChecksum is Checksum as a sender computes it that has text above
// 0x7F and adds whole bytes.
func EightBitChecksum(framed []byte) [3]byte { return checksum(framed, 0xFF) }

func checksum(framed []byte, mask byte) [3]byte {
	var sum uint
	for _, b := range framed {
		sum += uint(b & mask)
	}
	return [3]byte{'0' + byte(sum>>8&0xF), '0' + byte(sum>>4&0xF), '0' + byte(sum&0xF)}
}

// JoinFields returns the payload of a transaction: each field with its
// control bytes escaped, closed by CR. TAP cannot carry bytes above 0x7F.
func JoinFields(fields ...string) ([]byte, error) {
	var payload []byte
	for n, field := range fields {
		for i, b := range []byte(field) {
			switch {
			case b > 0x7F:
				return nil, fmt.Errorf("byte %d of field %d is not ASCII", i+1, n+1)
			case b < ' ':
				payload = append(payload, SUB, b+escapeOffset)
			default:
				payload = append(payload, b)
			}
		}
		payload = append(payload, CR)
	}
	return payload, nil
}

// SplitFields undoes JoinFields.
func SplitFields(payload []byte) ([]string, error) {
	var fields []string
	for len(payload) > 0 {
		escaped, rest, closed := bytes.Cut(payload, []byte{CR})
		if !closed {
			return nil, ErrUnclosed
		}
		field, err := unescape(escaped)
		if err != nil {
			return nil, err
		}
		fields, payload = append(fields, field), rest
	}
	return fields, nil
}

func unescape(escaped []byte) (string, error) {
	field := make([]byte, 0, len(escaped))
	for i := 0; i < len(escaped); i++ {
		b := escaped[i]
		if b == SUB {
			i++
			if i == len(escaped) || escaped[i] < escapeOffset || escaped[i] >= escapeOffset+' ' {
				return "", ErrEscape
			}
			b = escaped[i] - escapeOffset
		}
		field = append(field, b)
	}
	return string(field), nil
}

// A Block is a transaction's payload, or a piece of it.
type Block struct {
	Information []byte
	// Terminator is ETX on a transaction's last block. On others it is ETB
	// for a cut between fields and US for a cut inside one.
	Terminator byte
}

// Cut divides a payload from JoinFields into blocks of at most size bytes of
// information. An escape pair is never divided, so size counts as at least 2.
func Cut(payload []byte, size int) []Block {
	size = max(size, 2)
	var blocks []Block
	for len(payload) > size {
		n, terminator := size, byte(US)
		if payload[n-1] == SUB {
			n--
		}
		if payload[n-1] == CR {
			terminator = ETB
		}
		blocks = append(blocks, Block{payload[:n], terminator})
		payload = payload[n:]
	}
	return append(blocks, Block{payload, ETX})
}

// Last reports whether the block completes its transaction.
func (b Block) Last() bool { return b.Terminator == ETX }

// Bytes returns the block as it is transmitted.
func (b Block) Bytes() []byte {
	framed := append([]byte{STX}, b.Information...)
	framed = append(framed, b.Terminator)
	sum := Checksum(framed)
	return append(framed, sum[0], sum[1], sum[2], CR)
}
