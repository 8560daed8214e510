package terminal

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

const (
	// MaxPage bounds the information in a page, and so in each of its blocks.
	MaxPage = 8192
	// MaxLine bounds a line outside a block, such as a logon.
	MaxLine = 256

	// maxBlockTime lets a block of MaxPage bytes cross at 300 baud.
	maxBlockTime = 5 * time.Minute
	// closingWait is the wait for a closing CR, which some senders leave out.
	closingWait = time.Second
	// idleWait only paces a loop: a sender may be silent for ever.
	idleWait = 24 * time.Hour

	sevenBits      = 0x7F
	checksumLength = 3
)

type requestKind int

const (
	textLine   requestKind = iota + 1 // the bytes before a CR
	goodBlock                         // whole, with the right checksum
	hugeBlock                         // over MaxPage, so neither kept nor checked
	badBlock                          // damaged on the way
	stalled                           // a block that stopped before its end
	cutShort                          // a block or logoff that gave way to something else
	endOfPages                        // EOT
)

// A request is one thing that a sender said.
type request struct {
	kind  requestKind
	line  string
	block wire.Block
	began time.Time // of a block
	// showedOddParity is set on the block that did so. Those before it were read with eight bits.
	showedOddParity bool
}

// A reader divides what a sender says into requests.
type reader struct {
	line    Line
	options *Options
	unread  []byte
	// oddParity is set if the operator has said so, or a block has shown it.
	oddParity bool
	// writeErr is why the sender can no longer be answered. What it has sent is still read.
	writeErr error
}

func (r *reader) putBack(raw ...byte) { r.unread = slices.Concat(raw, r.unread) }

func (r *reader) nextByte(ctx context.Context, deadline time.Time) (byte, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if len(r.unread) > 0 {
		b := r.unread[0]
		r.unread = r.unread[1:]
		return b, nil
	}
	return r.line.Next(ctx, deadline)
}

func (r *reader) next(ctx context.Context) (request, error) {
	var text []byte
	for {
		wait := idleWait
		if r.writeErr != nil {
			wait = closingWait
		}
		raw, err := r.nextByte(ctx, time.Now().Add(wait))
		if errors.Is(err, line.ErrTimeout) && r.writeErr == nil {
			continue
		} else if err != nil {
			return request{}, cmp.Or(r.writeErr, err)
		}
		switch b := raw & sevenBits; {
		case b == wire.STX:
			return r.block(ctx, raw)
		case b == wire.EOT:
			return r.logoff(ctx), nil
		case b == wire.ESC:
			text = append(text[:0], b)
		case b == wire.CR && endsLikeBlock(text):
			return request{kind: badBlock}, nil // it lost its STX
		case b == wire.CR:
			return request{kind: textLine, line: string(text)}, nil
		case (b >= ' ' || isTerminator(b)) && len(text) < MaxLine:
			text = append(text, b)
		}
	}
}

func isTerminator(b byte) bool { return b == wire.ETX || b == wire.ETB || b == wire.US }

func endsLikeBlock(text []byte) bool {
	return len(text) > checksumLength && isTerminator(text[len(text)-checksumLength-1])
}

// logoff reads on from an EOT, which is noise if other bytes follow it.
func (r *reader) logoff(ctx context.Context) request {
	raw, err := r.nextByte(ctx, time.Now().Add(closingWait))
	if b := raw & sevenBits; err != nil || b == wire.CR || b == wire.LF {
		return request{kind: endOfPages}
	}
	r.putBack(raw)
	return request{kind: cutShort}
}

// block reads on from an STX.
func (r *reader) block(ctx context.Context, stx byte) (request, error) {
	mask, framed, began := r.dataBits(stx), []byte{wire.STX}, time.Now()
	deadline := began.Add(r.options.T4)
	var restarted, triedOddParity, showedOddParity bool
	for time.Since(began) < maxBlockTime {
		raw, err := r.nextByte(ctx, deadline)
		if errors.Is(err, line.ErrTimeout) {
			break
		} else if err != nil {
			r.options.Log.Warn("the line ended in the middle of a block, which was not paged")
			return request{}, err
		}
		if raw&mask > sevenBits && isTerminator(raw&sevenBits) && !triedOddParity {
			triedOddParity = true // with that parity, only the first such byte can be the end
			if showedOddParity = r.endsInOddParity(ctx, framed, raw); showedOddParity {
				mask, framed, r.oddParity = sevenBits, withoutParity(framed), true
			}
		}
		b := raw & mask
		if b != wire.CR { // a sender that has started afresh says CR until it is answered
			deadline = time.Now().Add(r.options.T4)
		}
		switch {
		case b == wire.STX:
			mask, framed, restarted = r.dataBits(raw), framed[:1], true
		case b == wire.ESC || b == wire.EOT:
			r.putBack(raw)
			return request{kind: cutShort}, nil
		case isTerminator(b):
			kind := r.judge(append(framed, b), r.checksum(ctx))
			if restarted && r.options.NoChecksum {
				kind = badBlock // nothing shows that the second STX was not noise
			}
			return request{kind: kind, block: wire.Block{Information: framed[1:], Terminator: b}, began: began, showedOddParity: showedOddParity}, nil
		case b != 0 && len(framed) <= MaxPage+1:
			framed = append(framed, b)
		}
	}
	return request{kind: stalled, block: wire.Block{Information: framed[1:]}}, nil
}

// checksum reads what follows a terminator. An error only ends it: the next
// read will meet that error again.
func (r *reader) checksum(ctx context.Context) (sum []byte) {
	for {
		wait := r.options.T4
		if len(sum) == checksumLength || r.options.NoChecksum {
			wait = closingWait
		}
		raw, err := r.nextByte(ctx, time.Now().Add(wait))
		switch b := raw & sevenBits; {
		case err != nil || b == wire.CR || b == wire.LF:
			return sum
		case b == wire.STX || b == wire.ESC || b == wire.EOT || len(sum) == checksumLength:
			r.putBack(raw)
			return sum
		default:
			sum = append(sum, b)
		}
	}
}

func (r *reader) judge(framed, sum []byte) requestKind {
	standard, eightBit := wire.Checksum(framed), wire.EightBitChecksum(framed)
	switch {
	case len(framed) > 1+MaxPage+1:
		return hugeBlock
	case r.options.NoChecksum || bytes.Equal(sum, standard[:]) || bytes.Equal(sum, eightBit[:]):
		return goodBlock
	}
	return badBlock
}
