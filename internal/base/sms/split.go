package sms

import (
	"encoding/binary"
	"errors"
)

// MaxParts is the most parts that can be numbered.
const MaxParts = 255

// room returns how many encoded bytes fit in one message beside a header.
func (a Alphabet) room(header int) int {
	octets := 140 - header
	switch a {
	case GSM, ASCII:
		return octets * 8 / 7
	case UCS2:
		return octets &^ 1
	}
	return octets
}

// Split cuts encoded text into parts, never inside a character. With wide, it
// leaves room for a 16-bit reference.
func (a Alphabet) Split(data []byte, wide bool) [][]byte {
	if len(data) <= a.room(0) {
		return [][]byte{data}
	}
	room := a.room(len(Place{}.Header(wide)))
	var parts [][]byte
	for len(data) > room {
		end := room
		if a == GSM && data[end-1] == escape {
			end--
		} else if highSurrogate := data[end-2]&0xFC == 0xD8; a == UCS2 && highSurrogate {
			end -= 2
		}
		parts, data = append(parts, data[:end]), data[end:]
	}
	return append(parts, data)
}

// A Place says where a part belongs in a long message. Number counts from 1.
type Place struct {
	Reference     uint16
	Total, Number byte
}

// IsPart reports whether the place is a possible one among several.
func (p Place) IsPart() bool { return p.Total > 1 && p.Number >= 1 && p.Number <= p.Total }

// The header elements that carry a Place.
const narrowElement, wideElement = 0x00, 0x08

// Header writes the place as a user data header.
func (p Place) Header(wide bool) []byte {
	if wide {
		return []byte{6, wideElement, 4, byte(p.Reference >> 8), byte(p.Reference), p.Total, p.Number}
	}
	return []byte{5, narrowElement, 3, byte(p.Reference), p.Total, p.Number}
}

var errHeader = errors.New("the user data header runs past its end")

// CutHeader takes the user data header off, and returns the place it gives, if any.
func CutHeader(data []byte) (place Place, rest []byte, err error) {
	if len(data) == 0 || int(data[0]) >= len(data) {
		return Place{}, nil, errHeader
	}
	end := 1 + int(data[0])
	for header := data[1:end]; len(header) > 0; {
		if len(header) < 2 || 2+int(header[1]) > len(header) {
			return Place{}, nil, errHeader
		}
		id, value := header[0], header[2:2+int(header[1])]
		if id == narrowElement && len(value) == 3 {
			place = Place{uint16(value[0]), value[1], value[2]}
		} else if id == wideElement && len(value) == 4 {
			place = Place{binary.BigEndian.Uint16(value), value[2], value[3]}
		}
		header = header[2+len(value):]
	}
	return place, data[end:], nil
}
