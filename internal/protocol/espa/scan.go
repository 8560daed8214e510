package espa

import "github.com/pagerbridge/pagerbridge/internal/base/line"

// The control characters.
const (
	soh = 0x01
	stx = 0x02
	etx = 0x03
	eot = 0x04
	enq = 0x05
	ack = 0x06
	nak = 0x15
	rs  = 0x1E
	us  = 0x1F
)

// maxBlock bounds a block's bytes. The standard's longest has under 200.
const maxBlock = 2048

// A signal is one thing that the far end said.
type signal struct {
	// control is eot, enq, ack, nak, or soh for a block.
	control byte
	// prefix is the address before an enq, or the code before a nak.
	prefix byte
	// body is what a block has between soh and etx. It is not to be used if there is a flaw.
	body string
	flaw verdict
}

// A scanner turns bytes into signals.
type scanner struct {
	parity line.Parity

	previous byte
	// The rest is for a block: open from its soh on, and ended between its etx and its check byte.
	open, ended bool
	body        []byte
	check       byte
	flaw        verdict
}

func (s *scanner) reset() { *s = scanner{parity: s.parity} }

func (s *scanner) feed(raw byte) (signal, bool) {
	b, sound := raw, true
	if s.parity != line.None {
		b, sound = raw&0x7F, s.parity.Holds(raw)
	}
	if s.ended { // this is the check byte, whatever it looks like
		block := signal{control: soh, body: string(s.body), flaw: s.flaw}
		if (b^s.check)&0x7F != 0 { // some senders mask it to seven bits
			block.flaw = garbled
		}
		s.reset()
		return block, true
	}
	prefix := s.previous
	switch s.previous = b; {
	case b == soh:
		s.reset()
		s.open = true
	case b == eot || b == enq || !s.open && (b == ack || b == nak):
		s.reset() // a block that has lost its end is abandoned, and its sender will try again
		return signal{control: b, prefix: prefix}, true
	case s.open:
		s.take(b, sound)
	}
	return signal{}, false
}

func (s *scanner) take(b byte, sound bool) {
	if s.check ^= b; !sound {
		s.flaw = garbled
	}
	switch {
	case b == etx:
		s.ended = true
	case len(s.body) < maxBlock:
		s.body = append(s.body, b)
	default:
		s.flaw = invalid
	}
}

// A verdict is the answer to a block.
type verdict string

const (
	taken   verdict = "\x06"
	garbled verdict = "1\x15"
	busy    verdict = "2\x15"
	invalid verdict = "3\x15"
)
