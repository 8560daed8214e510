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
	spoiled wire.Code
}

func (t *transaction) spoil(code wire.Code) {
	if t.open {
		t.spoiled = cmp.Or(t.spoiled, code)
	}
}

func (t *transaction) askedAgain() {
	if t.resends++; t.resends >= maxResends {
		t.spoil(wire.TooManyResends)
	}
}

func (t *transaction) add(r request) {
	if r.began.Sub(t.heard) > maxGap {
		t.spoil(wire.InputTimeout)
	}
	t.open, t.heard, t.resends = true, time.Now(), 0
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
