package bridge_test

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

var writeStore = flag.String("write-store", "", "write a sample store and its records to this path, without extension")

func storedConfig(w *world) {
	teams(w)
	crowd(9)(w)
}

// writeSample makes the sample of a new store format. The samples of released
// formats are never written again.
func writeSample(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.text("12025550177", "STOP")
		idsFromText(w)
		full := question("team", "7 µg")
		full.Origin = bridge.Origin{Input: "web", Account: "ward", Sender: "ward", Ref: "r1", Thread: "t1", Dialect: "1.0", SentAt: time.Now(), Subject: "s", Hops: 1}
		full.Priority, full.Preformatted, full.NoCut, full.Deadline = bridge.High, true, true, time.Now().Add(time.Hour)
		full.Notify, full.ReturnTo = bridge.Notify{Queued: true, Delivered: true, Read: true}, bridge.Return{Via: bridge.ViaHost, Address: "ward"}
		w.ask(full)
		w.ask(bridge.Message{Recipient: "12025550188", Body: bridge.Body{Text: "42"}})
		w.ask(bridge.Message{Recipient: "12025550189", Body: bridge.Body{Data: []byte{0, 255}, DataType: "FLEXSuite"}})
		w.ask(bridge.Message{Recipient: "5551003", Body: bridge.Body{Text: "held"}, NotBefore: time.Now().Add(time.Minute)})
		w.pager.Hang()
		w.ask(page("5551002", "in flight"))
		w.ask(page("5551002", "behind"))

		toAll := question("crowd", "to all")
		toAll.Key, toAll.NotBefore = "k", time.Now().Add(time.Hour)
		w.ask(toAll)

		records, err := w.Search(t.Context(), bridge.Filter{})
		testenv.NoError(t, err)
		listing, err := json.MarshalIndent(records, "", " ")
		testenv.NoError(t, err)
		testenv.NoError(t, os.WriteFile(*writeStore+".json", append(listing, '\n'), 0o644))
		testenv.NoError(t, os.WriteFile(*writeStore+".tracking", []byte(w.Get(2).Tracking()), 0o644))
		testenv.NoError(t, w.Store.Backup(t.Context(), *writeStore+".sqlite"))
	}, storedConfig)
}

func TestAStoreOfEachFormatOpensWhole(t *testing.T) {
	if *writeStore != "" {
		writeSample(t)
	}
	for _, format := range []string{"format-1", "format-2", "format-3"} {
		t.Run(format, func(t *testing.T) { opensWhole(t, "../testdata/store/"+format) })
	}
}

func opensWhole(t *testing.T, name string) {
	inWorld(t, func(t *testing.T, w *world) {
		w.Stop()
		sample, err := os.ReadFile(name + ".sqlite")
		testenv.NoError(t, err)
		listing, err := os.ReadFile(name + ".json")
		testenv.NoError(t, err)
		testenv.NoError(t, os.WriteFile(w.Path, sample, 0o600))
		pass(10 * time.Second)

		// Every field reads back, before the dispatcher has touched any.
		records, err := w.Inspect(w.config).Search(t.Context(), bridge.Filter{})
		testenv.NoError(t, err)
		got, err := json.MarshalIndent(records, "", " ")
		testenv.NoError(t, err)
		testenv.Equal(t, "records", string(got)+"\n", string(listing))

		// And all that was under way goes on.
		w.Stop()
		var failed atomic.Bool
		w.Spy = new(bridgetest.Spy)
		w.Spy.OnSave(func(*bridge.Record) error {
			if !failed.Swap(true) {
				return errors.New("trouble with the store, which must not make the upgrade skip a record")
			}
			return nil
		})
		w.Start(w.config)
		pass(3 * time.Second)
		w.shows(w.pager, "in flight", "behind")
		testenv.Equal(t, "the armed escalation is listed", slices.Contains(w.openAlarms().IDs, 2), true)
		w.ask(question(bobsPhone, "new"))
		testenv.Contains(t, last(w.phone), "3 Accept")
		testenv.Equal(t, "marked", w.pager.Taken()[0].PossibleDuplicate, true)
		w.report(bridge.Delivered, "12025550188", "42")
		w.expect(3, bridge.Delivered)
		w.told(w.Page("12025550177", "opted out"), bridge.NoticeFailed)
		pass(time.Minute)
		w.text(annsPhone, "2")
		w.shows(w.pager, "in flight", "behind", "held", "7 ug (Accept / Reject)")
		parcels, err := w.Poll(t.Context(), "ward", nil, 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "queued, delivered, read and the reply", len(parcels), 4)
		tracking, err := os.ReadFile(name + ".tracking")
		testenv.NoError(t, err)
		_, err = w.Track(t.Context(), "ward", "team", string(tracking))
		testenv.NoError(t, err)
	}, storedConfig)
}
