package bridge_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/refused"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func (w *world) refusals(t *testing.T) []refused.Entry {
	t.Helper()
	pass(time.Second)
	entries, err := refused.List(t.Context(), w.Store, refused.Filter{})
	testenv.NoError(t, err)
	return entries
}

func (w *world) submitToNobody(t *testing.T, input, recipient string) {
	t.Helper()
	m := page(recipient, "Mrs Roe has sepsis")
	m.Origin = bridge.Origin{Input: input, Sender: "lab"}
	_, err := w.Submit(t.Context(), bridge.Submission{Message: m})
	testenv.Contains(t, fmt.Sprint(err), "recipient")
}

func TestRefusalsAreListedUntilTheirRetention(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for range 3 {
			w.submitToNobody(t, "web", "nobody")
			pass(time.Second)
		}
		stranger := netip.MustParseAddr("192.0.2.7")
		_, probeErr := w.Directory().AdmitAddress(stranger, nil)
		_, err := w.ForInput("mail").Directory().AdmitAddress(stranger, nil)
		testenv.Equal(t, "the error", err, probeErr)
		w.Stop() // before the next commit is due
		w.Start(w.config)

		entries := w.refusals(t)
		testenv.Equal(t, "entries", len(entries), 2)
		testenv.Equal(t, "turned away", entries[0].Attempt, refused.Attempt{Input: "mail", Sender: "192.0.2.7", Cause: bridge.UnknownSender})
		testenv.Equal(t, "refused", entries[1].Attempt, refused.Attempt{Input: "web", Sender: "lab", Recipient: "nobody", Cause: bridge.UnknownRecipient})
		testenv.Equal(t, "counts", []int{entries[0].Count, entries[1].Count}, []int{1, 3})
		testenv.Equal(t, "span", entries[1].At.Sub(entries[1].First), 2*time.Second)
		testenv.Equal(t, "page text is listed", strings.Contains(fmt.Sprint(entries), "sepsis"), false)
		pass(17 * time.Minute)
		testenv.Equal(t, "after the retention", w.refusals(t), nil)
	}, func(w *world) { w.config.Retention = time.Minute })
}

// listWatcher sees each transaction of the list of refusals, and may fail it.
type listWatcher struct {
	storage.EngineTx
	begin func() error
}

func (t listWatcher) Lock(name string) error {
	if name == "refused" {
		return t.begin()
	}
	return t.EngineTx.Lock(name)
}

func TestAFloodOfRefusalsIsCountedInFewCommitsAndEntries(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		commits := 0
		w.spy(&bridgetest.Spy{Wrap: func(tx storage.EngineTx) storage.EngineTx {
			return listWatcher{tx, func() error {
				if commits++; commits == 2 {
					return errors.New("disk full")
				}
				return nil
			}}
		}})
		for n := range 2000 {
			w.submitToNobody(t, "web", fmt.Sprint("x", n, strings.Repeat("é", 400)))
			time.Sleep(5 * time.Millisecond)
		}
		w.submitToNobody(t, "ward", "kim")
		pass(time.Second)
		entries, counted := w.refusals(t), 0
		for _, e := range entries {
			counted += e.Count
			testenv.Equal(t, "clipped", len(e.Recipient) < 210, true)
		}
		testenv.Equal(t, "counted", counted, 2001)
		testenv.Equal(t, "a hundred, the rest, and the other input's", len(entries), 102)
		testenv.Equal(t, "about one commit a second", commits <= 12, true)
	})
}
