package line

import (
	"math/bits"
	"slices"
)

// Parity says how the eighth bit of each byte sent is set. Frames of seven
// bits with parity and of eight bits without are the same length, so parity
// is done here, where it also works on pseudo-terminals and over TCP.
type Parity string

// The parities in use.
const (
	None Parity = "none"
	Even Parity = "even"
	Odd  Parity = "odd"
)

// Apply returns a copy of seven-bit data with the parity bits set.
func (p Parity) Apply(data []byte) []byte {
	out := make([]byte, len(data))
	for i, b := range data {
		out[i] = p.set(b)
	}
	return out
}

func (p Parity) set(b byte) byte {
	if odd := bits.OnesCount8(b)%2 == 1; p == Even && odd || p == Odd && !odd {
		return b | 0x80
	}
	return b
}

// Holds reports whether each byte has this parity.
func (p Parity) Holds(data ...byte) bool {
	return !slices.ContainsFunc(data, func(b byte) bool { return p.set(b&0x7F) != b })
}
