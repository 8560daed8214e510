package bridge_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	annsPhone  = "12025550201"
	bobsPhone  = "12025550202"
	wardsPhone = "12025550200"
)

// teams adds: team (ann, bob) > after 2m supervisor > after 5m chief.
func teams(w *world) {
	phone := func(number string) bridge.Device { return bridge.Device{Link: "phone", Address: number} }
	pager := func(number string) bridge.Device { return bridge.Device{Link: "pager", Address: number} }
	w.config.Subscribers = append(w.config.Subscribers,
		bridge.Subscriber{Name: "ann", Devices: []bridge.Device{phone(annsPhone)}},
		bridge.Subscriber{Name: "bob", Devices: []bridge.Device{phone(bobsPhone)}},
		bridge.Subscriber{Name: "cat", Devices: []bridge.Device{pager("5550003"), phone(wardsPhone)}},
		bridge.Subscriber{Name: "dan", Devices: []bridge.Device{pager("5550004"), phone(wardsPhone)}},
		bridge.Subscriber{Name: "supervisor", Devices: []bridge.Device{pager("5558000")}, Escalate: &bridge.Escalation{After: 5 * time.Minute, To: "chief"}},
	)
	w.config.Groups = []bridge.Group{
		{Name: "all", Members: []string{"team", "ANN", "chief", annsPhone, "5550009"}},
		{Name: "team", Members: []string{"ann", "bob"}, Escalate: &bridge.Escalation{After: 2 * time.Minute, To: "supervisor"}},
		{Name: "night", Members: []string{"cat", "dan", "5550003"}},
	}
}

func (w *world) paged(want ...string) {
	w.t.Helper()
	pass(0)
	var got []string
	for _, p := range w.pager.Taken() {
		got = append(got, p.Address)
	}
	testenv.Equal(w.t, "pagers", got, want)
}

func TestANestedGroupPagesEachDeviceOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(question("all", "x"))
		w.paged("5559000", "5550009")
		testenv.Equal(t, "texts", len(w.phone.Taken()), 2)
		w.text(bobsPhone, "1")
		testenv.Equal(t, "from", w.told(id, bridge.Replied)[0].From, "bob")
	}, teams)
}

func TestASharedFallbackIsPagedOnceAndASharedPagerIsNotDropped(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		id := w.Accept(page("night", "x"))
		pass(30 * time.Second)
		w.shows(w.phone, "x")
		w.receipt(w.phone, bridge.Delivered)
		told := w.told(id, bridge.NoticeDelivered, bridge.NoticeDelivered)
		testenv.Equal(t, "members", told[0].From+" "+told[1].From, "cat dan")

		// 5550003 is a member in its own right, and has not been reached.
		w.pager.Answer(nil)
		pass(30 * time.Second)
		w.paged("5550003")
	}, teams)
}

func TestSilenceEscalatesStepByStepThroughRestarts(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.Accept(question("team", "x"))
		w.receipt(w.phone, bridge.Delivered)
		pass(119 * time.Second)
		w.Crash()
		w.Start(w.config)
		w.paged()
		pass(time.Second)
		w.paged("5558000")
		pass(5 * time.Minute)
		w.paged("5558000", "5559000")
		testenv.Contains(t, timeline(w.Get(id)), "nobody answered in time: paging supervisor", "paging chief")
	}, teams)
}

func TestWhatAnAnswerDoesToAnEscalation(t *testing.T) {
	for name, test := range map[string]struct {
		message    bridge.Message
		texts      [][2]string
		now, later int // pagers reached
	}{
		"accept":           {question("team", "x"), [][2]string{{annsPhone, "1"}}, 0, 0},
		"reject":           {question("team", "x"), [][2]string{{annsPhone, "2"}}, 1, 1},
		"two rejects":      {question("team", "x"), [][2]string{{annsPhone, "2"}, {bobsPhone, "2"}}, 1, 1},
		"accept, reject":   {question("team", "x"), [][2]string{{annsPhone, "1"}, {bobsPhone, "2"}}, 0, 0},
		"a change of mind": {question("team", "x"), [][2]string{{annsPhone, "1"}, {annsPhone, "2"}}, 1, 1},
		"no answer yet":    {question("team", "x"), [][2]string{{annsPhone, "what?"}}, 0, 1},
		"free text":        {page("team", "x"), [][2]string{{annsPhone, "Coming now"}}, 0, 0},
		"free refusal":     {page("team", "x"), [][2]string{{annsPhone, "no, in theatre"}}, 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.ask(test.message)
				for _, text := range test.texts {
					w.text(text[0], text[1])
				}
				testenv.Equal(t, "at once", len(w.pager.Taken()), test.now)
				pass(2 * time.Minute)
				testenv.Equal(t, "later", len(w.pager.Taken()), test.later)
			}, teams)
		})
	}
}

func TestWordsThatMayBeForAnotherPageStopNoEscalation(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.ask(page(annsPhone, "lunch?"))
		w.ask(page("team", "alarm"))
		w.text(annsPhone, "sure")
		pass(2 * time.Minute)
		w.paged("5558000")
	}, teams)
}

func TestTotalFailureEscalatesAtOnce(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.phone.Fail(bridge.Permanent)
		w.Page("team", "x")
		w.paged("5558000")
	}, teams)
}

func TestCyclesAreCaught(t *testing.T) {
	after := func(to string) *bridge.Escalation { return &bridge.Escalation{After: time.Minute, To: to} }
	_, problems := bridge.NewDirectory(bridge.Config{Groups: []bridge.Group{
		{Name: "a", Members: []string{"b"}, Escalate: after("b")},
		{Name: "b", Members: []string{"A", "ghost"}, Escalate: after("a")},
	}})
	testenv.Contains(t, fmt.Sprint(problems), "contains itself (a > b > a)", "comes back to where it began (a > b > a)", `no recipient "ghost"`)
}

func TestWordsAfterARefusalDoNotStopTheEscalation(t *testing.T) {
	for name, test := range map[string]struct {
		message bridge.Message
		texts   []string
		paged   []string
	}{
		"a choice, then why":   {question("team", "x"), []string{"2", "in theatre"}, []string{"5558000", "5559000"}},
		"words, then why":      {page("team", "x"), []string{"no", "in theatre"}, []string{"5558000", "5559000"}},
		"a choice, then a yes": {question("team", "x"), []string{"2", "1"}, []string{"5558000"}},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world) {
				w.ask(test.message)
				for _, text := range test.texts {
					w.text(annsPhone, text)
				}
				pass(5 * time.Minute)
				w.paged(test.paged...)
			}, teams)
		})
	}
}

func TestARefusalIsKnownInItsUsualForms(t *testing.T) {
	for _, text := range []string{"Declined", "rejected, busy", `"No"`, "*no*"} {
		t.Run(text, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world) {
				w.ask(page("team", "x"))
				w.text(annsPhone, text)
				w.paged("5558000")
			}, teams)
		})
	}
}

func TestAPhonesAutomaticReplyIsNoAnswer(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page("team", "x"))
		w.text(annsPhone, "I’m driving with Focus turned on. I’ll see your message when I get where I’m going.")
		w.text(annsPhone, "(I'm not receiving notifications. If this is urgent, reply “urgent”.)")
		w.text(bobsPhone, "[Auto-Reply] Away until Monday")
		pass(2 * time.Minute)
		w.paged("5558000")
		w.told(id)
		testenv.Contains(t, timeline(w.Get(id)), "automatic reply", "Away until Monday")
	}, teams)
}

func TestTheNumberOfAFailedPageStopsNoOtherAlarm(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		failed := w.ask(question(annsPhone, "lunch?"))
		w.receipt(w.phone, bridge.Failed)
		w.ask(page("team", "alarm"))
		w.text(annsPhone, "1")
		w.replies(failed, "A")
		pass(2 * time.Minute)
		w.paged("5558000")
	}, teams)
}

func TestAPageThatReachedAPhoneTwiceIsOnePage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.ask(question("team", "x"))
		pass(2 * time.Minute)
		w.text(annsPhone, "accept")
		w.text(annsPhone, "two minutes")
		w.replies(id, "A", "two minutes")
	}, teams, func(w *world) { w.config.Groups[1].Escalate.To = "all" })
}
