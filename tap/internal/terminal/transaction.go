package terminal

import (
	"bytes"
	"cmp"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

const (
	// maxGap is the longest pause between the blocks of one page.
	maxGap = time.Minute
	// maxResends is how often a sender is trusted to repeat a block.
	maxResends = 3
)

// A Page is a whole transaction. Its bytes are the sender's, and may be above 0x7F.
type Page struct {
	PagerID string
	Text    string
}

// A transaction gathers the blocks of a page. Blocks are not numbered, so when
// a sender may have given a page up, its next block could be either the rest
// or a new page. Such a transaction is spoiled: it is read to its end and
// refused, and then both sides agree on where a page starts.
type transaction struct {
	open    bool
	payload []byte
	heard   time.Time // when the last block ended
	resends int
	// awaited is the damaged block that was last asked for again, if any.
	awaited *wire.Block
	spoiled wire.Code
}

func (t *transaction) spoil(code wire.Code) {
	if t.open {
		t.spoiled = cmp.Or(t.spoiled, code)
	}
}

func (t *transaction) askedAgain(damaged wire.Block) {
	t.awaited = &damaged
	if t.resends++; t.resends >= maxResends {
		t.spoil(wire.TooManyResends)
	}
}

// noteGapBefore is for a sender that has hung up, and so may never have heard
// our NAK. Unless the next block looks like the damaged one, it went on without it.
func (t *transaction) noteGapBefore(next wire.Block) {
	switch {
	case t.awaited == nil || resembles(t.awaited.Information, next.Information):
	case t.awaited.Last():
		*t = transaction{}
	default:
		t.open = true
		t.spoil(wire.BadChecksum)
	}
}

// resembles reports whether two blocks differ in one stretch at most, of under half their length.
func resembles(a, b []byte) bool {
	shorter, same := min(len(a), len(b)), 0
	for same < shorter && a[same] == b[same] {
		same++
	}
	for fromEnd := 1; same < shorter && a[len(a)-fromEnd] == b[len(b)-fromEnd]; fromEnd++ {
		same++
	}
	return 2*same > max(len(a), len(b))
}

func (t *transaction) add(r request) {
	if r.showedOddParity {
		t.payload = withoutParity(t.payload)
	}
	if r.began.Sub(t.heard) > maxGap {
		t.spoil(wire.InputTimeout)
	}
	t.open, t.heard, t.resends, t.awaited = true, time.Now(), 0, nil
	if r.kind == hugeBlock || len(t.payload)+len(r.block.Information) > MaxPage {
		t.spoil(wire.TooLong)
	}
	if t.spoiled == 0 {
		t.payload = append(t.payload, r.block.Information...)
	}
}

// finish empties the transaction, and returns its page or the code that refuses it.
func (t *transaction) finish() (Page, wire.Code) {
	payload, spoiled := t.payload, t.spoiled
	*t = transaction{}
	if spoiled != 0 {
		return Page{}, spoiled
	}
	if !bytes.HasSuffix(payload, []byte{wire.CR}) {
		payload = append(payload, wire.CR)
	}
	fields, err := wire.SplitFields(payload)
	if err != nil || len(fields) < 2 {
		return Page{}, wire.BadFormat
	}
	page := Page{PagerID: strings.Trim(fields[0], " ")}
	if page.PagerID == "" {
		return Page{}, wire.BadPagerID
	}
	for i, field := range fields {
		fields[i] = strings.TrimPrefix(field, "\n") // of a sender that ends fields with CR LF
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.Join(fields[1:], "\n"))
	page.Text = strings.TrimRight(text, " \n")
	return page, 0
}
