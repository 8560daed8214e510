package roster_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A ward is a bridge on a fake clock. Ann is on call for its first 20 seconds, and
// Bob for the next 20. Each has a pager, and the ward's phone as a last resort.
type ward struct {
	*bridgetest.Rig
	t      *testing.T
	config bridge.Config
	pager  *bridgetest.Link
	began  time.Time
	seen   int
}

func wardConfig(pager *bridgetest.Link, began time.Time) bridge.Config {
	person := func(name, number string, escalate *bridge.Escalation) bridge.Subscriber {
		return bridge.Subscriber{Name: name, Devices: []bridge.Device{{Link: "pager", Address: number}, {Link: "pager", Address: "900"}}, Escalate: escalate}
	}
	return bridge.Config{
		Links: []bridge.LinkConfig{{Name: "pager", Link: pager}, {Name: "spare", Link: &bridgetest.Link{}}},
		Subscribers: []bridge.Subscriber{
			person("ann", "101", &bridge.Escalation{After: 5 * time.Second, To: "chief"}),
			person("bob", "102", &bridge.Escalation{After: 7 * time.Second, To: "desk"}),
			person("cy", "103", nil), person("chief", "104", nil), person("desk", "105", nil),
		},
		Groups: []bridge.Group{{Name: "team", Members: []string{"ann", "cy"}}},
		Schedules: []directory.Schedule{{Name: "oncall", Fallback: "desk", Shifts: []directory.Shift{
			{Who: "ann", Start: began, End: began.Add(20 * time.Second)},
			{Who: "bob", Start: began.Add(20 * time.Second), End: began.Add(40 * time.Second)},
		}}},
		Routes: []bridge.Route{{Match: "???", Links: []string{"pager"}}},
	}
}

func inWard(t *testing.T, test func(*testing.T, *ward)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := &ward{t: t, pager: &bridgetest.Link{}, began: time.Now()}
		w.config = wardConfig(w.pager, w.began)
		w.Rig = bridgetest.Start(t, w.config)
		synctest.Wait()
		test(t, w)
	})
}

func admin() roster.Author { return roster.Author{Name: "root"} }

// at is a time, in seconds since the ward began.
func (w *ward) at(seconds int) time.Time { return w.began.Add(time.Duration(seconds) * time.Second) }

func (w *ward) waitUntil(seconds int) {
	time.Sleep(time.Until(w.at(seconds)))
	synctest.Wait()
}

func (w *ward) tryForward(name, to string, from, until int) error {
	_, err := w.Roster().PutForward(w.t.Context(), directory.Forward{Name: name, To: to, From: w.at(from), Until: w.at(until)}, admin())
	return err
}

func (w *ward) forward(name, to string, until int) {
	w.t.Helper()
	testenv.NoError(w.t, w.tryForward(name, to, 0, until))
}

func (w *ward) tryShift(who string, start, end int) error {
	_, err := w.Roster().PostShift(w.t.Context(), "oncall", directory.Shift{Who: who, Start: w.at(start), End: w.at(end)}, admin())
	return err
}

func (w *ward) trySubscriber(name string, s roster.Subscriber) error {
	_, err := w.Roster().PutSubscriber(w.t.Context(), name, s)
	return err
}

func (w *ward) subscriber(name, device string, change ...func(*roster.Subscriber)) {
	w.t.Helper()
	s := roster.Subscriber{Devices: []string{device}}
	for _, apply := range change {
		apply(&s)
	}
	testenv.NoError(w.t, w.trySubscriber(name, s))
}

func suspended(s *roster.Subscriber) { s.Suspended = true }

func escalatingTo(name string) func(*roster.Subscriber) {
	return func(s *roster.Subscriber) { s.Escalate = &roster.Escalate{After: "3s", To: name} }
}

func (w *ward) tryGroup(name string, members ...string) error {
	_, err := w.Roster().PutGroup(w.t.Context(), name, roster.Group{Members: members})
	return err
}

// rang checks which pagers have been paged since it was last called.
func (w *ward) rang(want string) {
	w.t.Helper()
	synctest.Wait()
	var got []string
	for _, page := range w.pager.Taken()[w.seen:] {
		got = append(got, page.Address)
	}
	w.seen += len(got)
	slices.Sort(got)
	testenv.Equal(w.t, "pagers", strings.Join(got, " "), want)
}

// reaches pages a recipient, checks which pagers ring, and stops any escalation.
func (w *ward) reaches(recipient, want string, timeline ...string) {
	w.t.Helper()
	id := w.Page(recipient, "Bed 4")
	w.rang(want)
	w.says(id, timeline...)
	_ = w.Acknowledge(w.t.Context(), id, "the test") // it may be no alarm
}

func (w *ward) hold(recipient string, until int) bridge.ID {
	w.t.Helper()
	return w.Accept(bridge.Message{Recipient: recipient, Body: bridge.Body{Text: "Bed 4"}, NotBefore: w.at(until), Notify: bridge.Notify{Queued: true}, ReturnTo: bridge.Return{Via: bridge.ViaPage, Address: "777"}})
}

func (w *ward) says(id bridge.ID, pieces ...string) {
	w.t.Helper()
	var timeline strings.Builder
	for _, event := range w.Get(id).Events {
		timeline.WriteString(event.Text + "\n")
	}
	testenv.Contains(w.t, timeline.String(), pieces...)
}

// cause is why a sender's page would be refused, or nothing.
func (w *ward) cause(recipient, code string) bridge.Cause {
	w.t.Helper()
	err := w.Vet(w.t.Context(), bridge.Submission{Message: bridge.Message{Recipient: recipient, Body: bridge.Body{Text: "Bed 4"}}, AuthorizationCode: code})
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		return refusal.Cause
	}
	testenv.NoError(w.t, err)
	return ""
}

func refused(t *testing.T, err error, reason roster.Reason, text string) {
	t.Helper()
	if refusal, ok := errors.AsType[*roster.Refusal](err); !ok || refusal.Reason != reason || !strings.Contains(refusal.Text, text) {
		t.Errorf("got %#v, want reason %d and %q", err, reason, text)
	}
}
