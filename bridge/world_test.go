package bridge_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A world is a bridge on a fake clock, with a one-way pager link for 555????
// and a two-way phone link for 1??????????.
type world struct {
	*bridgetest.Rig
	t            *testing.T
	config       bridge.Config
	pager, phone *bridgetest.Link
}

func newWorld(t *testing.T, adjust ...func(*world)) *world {
	w := &world{
		t:     t,
		pager: &bridgetest.Link{Can: bridge.Abilities{Carries: bridgetest.ASCII, MaxLength: 80}},
		phone: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress, MaxData: 140}, Slots: 10},
	}
	w.config = bridge.Config{
		Domain: "pager.example.org",
		Links:  []bridge.LinkConfig{{Name: "pager", Link: w.pager}, {Name: "phone", Link: w.phone}},
		Subscribers: []bridge.Subscriber{
			{Name: "nurse", Devices: []bridge.Device{{Link: "pager", Address: "5551001"}, {Link: "phone", Address: "+1 (202) 555-0123"}}},
			{Name: "chief", Devices: []bridge.Device{{Link: "pager", Address: "5559000"}}, AuthorizationCode: "4711"},
		},
		Routes: []bridge.Route{{Match: "555????", Links: []string{"pager"}}, {Match: "+1 ??? ???-????", Links: []string{"phone"}}},
	}
	for _, change := range adjust {
		change(w)
	}
	w.Rig = bridgetest.Start(t, w.config)
	synctest.Wait()
	return w
}

// inWorld runs a test in a new world.
func inWorld(t *testing.T, test func(*testing.T, *world), adjust ...func(*world)) {
	synctest.Test(t, func(t *testing.T) { test(t, newWorld(t, adjust...)) })
}

// pass moves the fake clock, and lets all that follows happen.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// expect checks the states of a message's deliveries, once all is quiet.
func (w *world) expect(id bridge.ID, want ...bridge.State) *bridge.Record {
	w.t.Helper()
	synctest.Wait()
	record := w.Get(id)
	var got []bridge.State
	for _, d := range record.Deliveries {
		if record.Legs[d.Leg].Response == 0 {
			got = append(got, d.State)
		}
	}
	testenv.Equal(w.t, "states", got, want)
	return record
}

// told checks what the sender of a message has been told.
func (w *world) told(id bridge.ID, want ...bridge.ResponseKind) []bridge.Response {
	w.t.Helper()
	synctest.Wait()
	responses := w.Get(id).Responses
	var got []bridge.ResponseKind
	for _, response := range responses {
		got = append(got, response.Kind)
	}
	testenv.Equal(w.t, "responses", got, want)
	return responses
}

// shows checks the texts that a link has taken.
func (w *world) shows(link *bridgetest.Link, want ...string) {
	w.t.Helper()
	synctest.Wait()
	testenv.Equal(w.t, "texts", link.Texts(), want)
}

// receipt reports on the last page that a link took.
func (w *world) receipt(link *bridgetest.Link, state bridge.State) {
	w.t.Helper()
	synctest.Wait()
	taken := link.Taken()
	testenv.NoError(w.t, link.Reporter().Receipt(w.t.Context(), bridge.Receipt{Token: taken[len(taken)-1].Token, State: state, Text: "says the far end"}))
}

func page(recipient, text string) bridge.Message {
	return bridge.Message{
		Recipient: recipient, Body: bridge.Body{Text: text},
		Notify: bridge.Notify{Delivered: true, Read: true},
	}
}

func causeOf(err error) bridge.Cause {
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		return refusal.Cause
	}
	if err != nil {
		return bridge.Cause("no refusal: " + err.Error())
	}
	return ""
}

func timeline(r *bridge.Record) string {
	var text string
	for _, event := range r.Events {
		text += string(event.Kind) + ": " + event.Text + " " + event.Quote + "\n"
	}
	return text
}
