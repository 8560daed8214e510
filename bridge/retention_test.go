package bridge_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// onDisk returns the bytes of the store and its log.
func (w *world) onDisk() (file, log []byte) {
	w.t.Helper()
	file, err := os.ReadFile(w.Path)
	testenv.NoError(w.t, err)
	log, err = os.ReadFile(w.Path + "-wal")
	testenv.NoError(w.t, err)
	return file, log
}

func keepAMinute(w *world) { w.config.Retention = time.Minute }

func TestRetentionErasesFromTheFileButNothingThatWaits(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		waiting := w.Page("5551002", "still waiting")
		for i := range 200 {
			w.Page(fmt.Sprint(12025550000+i), strings.Repeat("Mrs Confidential ", 1+i*i%400))
		}
		w.text("12025550001", "Mrs Confidential is fine")
		pass(30 * time.Second)
		young := w.Page(nursePhone, "young")
		file, log := w.onDisk()
		testenv.Equal(t, "there at first", bytes.Contains(append(file, log...), []byte("Confidential")), true)

		pass(40 * time.Second)
		file, log = w.onDisk()
		testenv.Equal(t, "traces", bytes.Count(append(file, log...), []byte("Confidential")), 0)
		w.expect(waiting, bridge.Queued)
		w.expect(young, bridge.Sent)
		if _, err := w.Record(t.Context(), waiting+1); !errors.Is(err, bridge.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	}, keepAMinute)
}

func TestTheStoreStopsGrowingUnderSteadyLoad(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		var sizes []int
		for minute := range 5 {
			for i := range 240 {
				m := page(fmt.Sprint(12025550000+i%50), strings.Repeat("x", 500))
				m.Origin.Ref = fmt.Sprint(minute, " ", i)
				w.Accept(m)
				pass(time.Second / 4)
			}
			file, _ := w.onDisk()
			sizes = append(sizes, len(file))
		}
		if sizes[4] > sizes[1]*11/10 {
			t.Errorf("sizes by minute: %v", sizes)
		}
	}, keepAMinute)
}

func TestADamagedRecordDoesNotBlockItsLine(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		damaged := w.ask(page("5551002", "first"))
		w.Page("5551002", "second")
		w.Stop()
		db, err := sql.Open("sqlite", w.Path)
		testenv.NoError(t, err)
		_, err = db.ExecContext(t.Context(), `UPDATE messages SET packed = substr(packed, 1, 40) WHERE id = $1`, damaged)
		testenv.NoError(t, errors.Join(err, db.Close()))
		w.pager.Answer(nil)
		w.Start(w.config)
		w.shows(w.pager, "second")
		testenv.Contains(t, timeline(w.expect(damaged)), "damaged")
	})
}
