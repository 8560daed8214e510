package bridge_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// fetched reports a text as a link that polls does.
func (w *world) fetched(from, id, text string, waited time.Duration) {
	w.t.Helper()
	pass(0)
	reply := bridge.Reply{From: from, Body: bridge.Body{Text: text}, Ref: id, UniqueRef: true, Waited: waited}
	testenv.NoError(w.t, w.phone.Reporter().Reply(w.t.Context(), reply))
	pass(0)
}

func TestARepeatedYesAcceptsNoLaterAlarm(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		first := w.ask(page("team", "Bed 4"))
		w.fetched(annsPhone, "SM1", "Yes", 0)
		w.answer(first, bridge.Accepted, "ann")
		w.Stop()
		w.Start(w.config)
		second := w.ask(page("team", "Bed 5"))
		w.fetched(annsPhone, "SM1", "Yes", 0)
		w.answer(second, bridge.Awaited, "")
		w.fetched(annsPhone, "SM2", "Yes", 0)
		w.answer(second, bridge.Accepted, "ann")
	}, quickTeams)
}

func TestWordsThatAreOlderThanAnAlarmDoNotAcceptIt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page("team", "Bed 4"))
		pass(5 * time.Second)
		w.fetched(annsPhone, "SM1", "Yes", time.Minute)
		w.answer(id, bridge.Awaited, "")
		testenv.Equal(t, "the question", last(w.phone), `Reply 1 to accept "Bed 4"`)
		pass(3 * time.Second)
		w.fetched(annsPhone, "SM2", "Yes", 2*time.Second)
		w.answer(id, bridge.Accepted, "ann")
	}, quickTeams)
}

func TestARepeatDoesNothingWhateverTheTextDid(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		stored := func() int {
			records, err := w.Search(t.Context(), bridge.Filter{})
			testenv.NoError(t, err)
			return len(records)
		}
		w.config.RepeatWindow = time.Second
		w.Stop()
		w.Start(w.config)
		texts := []string{"for nobody", "pageto:5551002 hello", "pageto:nobody hello", "STOP", "START"}
		hearAll := func() {
			for i, text := range texts {
				w.fetched("12025550123", strconv.Itoa(i), text, 0)
			}
		}
		hearAll()
		testenv.Equal(t, "messages", stored(), len(texts))
		pass(2 * time.Second)
		hearAll()
		testenv.Equal(t, "messages after the repeats", stored(), len(texts))
	})
}
