package terminal

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// dataBits tells parity from data by a block's STX. Even and mark parity set
// its eighth bit. Odd parity does not, and shows only at the block's end.
func (r *reader) dataBits(stx byte) byte {
	if stx != wire.STX || r.oddParity {
		return sevenBits
	}
	return 0xFF
}

// endsInOddParity tells a terminator with its eighth bit set from a byte of text:
// the whole block has odd parity, and its checksum follows. It only looks ahead.
func (r *reader) endsInOddParity(ctx context.Context, framed []byte, raw byte) bool {
	if !line.Odd.Holds(raw) || !line.Odd.Holds(framed...) {
		return false
	}
	var ahead []byte
	for len(ahead) < checksumLength && !slices.Contains(ahead, wire.CR) {
		b, err := r.nextByte(ctx, time.Now().Add(closingWait))
		if err != nil {
			break
		}
		ahead = append(ahead, b)
	}
	r.putBack(ahead...)
	if r.options.NoChecksum { // then a closed field and the checksum's alphabet must do
		return framed[len(framed)-1] == wire.CR && line.Odd.Holds(ahead...) &&
			len(bytes.Trim(withoutParity(ahead), "0123456789:;<=>?\r")) == 0
	}
	sum := wire.Checksum(append(framed, raw))
	return bytes.Equal(ahead, line.Odd.Apply(sum[:]))
}

func withoutParity(raw []byte) []byte {
	data := make([]byte, 0, len(raw))
	for _, b := range raw {
		if b&sevenBits != 0 { // NUL is padding
			data = append(data, b&sevenBits)
		}
	}
	return data
}
