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
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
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

// heldWalk keeps the upgrade from reaching any record, which must hold up no page.
type heldWalk struct {
	storage.EngineTx
	goOn *atomic.Bool
}

func (t heldWalk) Oldest(after bridge.ID, before time.Time, limit int) ([]bridge.ID, error) {
	if !t.goOn.Load() {
		return nil, errors.New("not yet")
	}
	return t.EngineTx.Oldest(after, before, limit)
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
		var walk atomic.Bool
		w.Spy = &bridgetest.Spy{Wrap: func(tx storage.EngineTx) storage.EngineTx { return heldWalk{tx, &walk} }}
		w.Start(w.config)
		w.shows(w.pager, "in flight", "behind")
		w.ask(question(bobsPhone, "new"))
		testenv.Contains(t, last(w.phone), "3 Accept")
		walk.Store(true)
		pass(time.Second)
		testenv.Equal(t, "the armed escalation is listed", slices.Contains(w.openAlarms().IDs, 2), true)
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

func TestTheUpgradeGoesOnWhereItWasAndSkipsNoRecord(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.phone.Hang()
		var ids []bridge.ID
		for range 300 {
			ids = append(ids, w.Page("team", "x"))
		}
		pass(0)
		// Take from each record what an earlier release did not have.
		testenv.NoError(t, w.Store.Update(t.Context(), func(tx bridge.Tx) (err error) {
			for _, id := range ids[2:] {
				r, readErr := tx.Record(id)
				if readErr != nil {
					return readErr
				}
				r.Alarm = nil
				err = errors.Join(err, tx.Save(r))
			}
			return errors.Join(err, tx.DeleteNote("upgrade", "3"))
		}))
		spy := new(bridgetest.Spy)
		spy.OnSave(func(r *bridge.Record) error {
			if r.ID == ids[280] {
				return errors.New("connection reset")
			}
			return nil
		})
		w.spy(spy)
		pass(2 * time.Second)
		testenv.Equal(t, "adopted before the kill", [2]bool{w.Get(ids[279]).Alarm != nil, w.Get(ids[281]).Alarm != nil}, [2]bool{true, false})
		w.Crash()
		spy.OnSave(nil)
		spy.Take()
		w.Start(w.config)
		pass(time.Second)
		testenv.Equal(t, "adopted after it", w.Get(ids[280]).Alarm != nil && w.Get(ids[299]).Alarm != nil, true)
		if cost := spy.Take(); cost.Reads > 100 {
			t.Errorf("it began again: %+v", cost)
		}
	}, teams)
}
