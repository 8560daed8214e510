package smppgw

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// resumeTime is how long after its first part a text may go on. A phone does
	// not wait for ever, and the bridge keeps an early receipt for ten minutes.
	resumeTime = 5 * time.Minute
	// maxInterrupted bounds the texts that are remembered. Any more start again.
	maxInterrupted = 1000
)

// progress is how far a long text has got.
type progress struct {
	started time.Time
	// reference is what joins its parts on the phone.
	reference uint16
	// ids are the SMSC's, one for each part that it took.
	ids []string
}

func (p progress) stale() bool { return time.Since(p.started) > resumeTime }

// interrupted remembers the long texts of which the SMSC took only the first
// parts. Forgetting one is safe: the text is sent whole under a new reference.
type interrupted struct {
	mu    sync.Mutex
	texts map[textID]progress
}

// A textID covers the words too, so that parts of two wordings are never joined.
type textID [sha256.Size]byte

func idOf(page *bridge.Outbound) textID {
	return sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", page.Token, page.Address, page.Body.Text, page.Body.Data))
}

func (i *interrupted) keep(page *bridge.Outbound, p progress) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.texts == nil {
		i.texts = map[textID]progress{}
	}
	maps.DeleteFunc(i.texts, func(_ textID, p progress) bool { return p.stale() })
	if len(i.texts) < maxInterrupted {
		i.texts[idOf(page)] = p
	}
}

// take returns where a page is to start, and forgets it.
func (i *interrupted) take(page *bridge.Outbound) progress {
	i.mu.Lock()
	defer i.mu.Unlock()
	if len(i.texts) > 0 {
		id := idOf(page)
		p, ok := i.texts[id]
		if delete(i.texts, id); ok && !p.stale() {
			return p
		}
	}
	return progress{started: time.Now()}
}
