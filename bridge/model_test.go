package bridge_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A move is one thing that the world does to the bridge. A and B pick among
// whatever it can be done to.
type move struct {
	Kind string
	A, B int
}

// A call is a Send that waits for the test to answer it.
type call struct {
	link   *bridgetest.Link
	page   bridge.Outbound
	answer chan error
}

// A model knows only what senders and links saw, and judges the records by it.
type model struct {
	*world
	mu     sync.Mutex
	faults []string
	calls  []*call
	// taken and doubted are the calls that were answered yes, or never answered.
	taken   []*call
	doubted map[string]bool
	// proved is the best state that the far side has vouched for, by address.
	proved map[string]bridge.State
	ids    []bridge.ID
	states map[deliveryKey]bridge.State
	alarms map[bridge.ID]*alarmModel
	// inOrder lists the pages of each priority for 5551002 that must keep their order.
	inOrder map[bridge.Priority][]bridge.ID
	healed  bool
}

// A deliveryKey names a delivery, whose index in a large group's record may shift.
type deliveryKey struct {
	ID       bridge.ID
	Name     string
	Device   bridge.Device
	Response bool
	Nth      int
}

func (m *model) fault(format string, args ...any) {
	m.faults = append(m.faults, fmt.Sprintf(format, args...))
}

func (m *model) play(link *bridgetest.Link) {
	link.Answer(func(ctx context.Context, page *bridge.Outbound) (_ bridge.Result, err error) {
		c := &call{link: link, page: *page, answer: make(chan error, 1)}
		m.begin(c)
		select {
		case err = <-c.answer:
		case <-ctx.Done():
			err = &bridge.Error{Class: bridge.Unknown, Text: "broken off"}
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		m.calls = slices.DeleteFunc(m.calls, func(other *call) bool { return other == c })
		if err == nil {
			m.taken = append(m.taken, c)
		} else if strings.Contains(err.Error(), "broken off") {
			m.doubted[page.Token] = true
		}
		return bridge.Result{}, err
	})
}

func (m *model) begin(c *call) {
	m.mu.Lock()
	defer m.mu.Unlock()
	page, now := c.page, time.Now()
	again := slices.ContainsFunc(m.taken, func(old *call) bool { return old.page.Token == page.Token })
	switch {
	// A crash between the parts of a long text repeats the earlier ones, marked.
	case again && (!page.PossibleDuplicate || !strings.HasPrefix(page.Body.Text, "(")):
		m.fault("%s was sent again after the link took it", page.Token)
	case m.doubted[page.Token] && !page.PossibleDuplicate:
		m.fault("%s is repeated without a mark", page.Token)
	case page.Response == nil && now.Before(page.Message.NotBefore), !now.Before(page.Deadline):
		m.fault("%s left outside its time", page.Token)
	case page.Response == nil && m.alarms[page.ID] != nil && m.alarms[page.ID].withdrawn:
		m.fault("%s left after its sender had cleared it", page.Token)
	}
	if m.calls = append(m.calls, c); m.healed {
		c.answer <- nil
	}
}

func pick[T any](m *model, list *[]T, n int) (item T, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(*list) == 0 {
		return item, false
	}
	return (*list)[n%len(*list)], true
}

func (m *model) submit(mv move) {
	recipients := []string{"5551002", "5551002", "nurse", "team", "night", annsPhone, "team", "supervisor", "team", "crowd"}
	message := question(recipients[mv.A%len(recipients)], fmt.Sprint("page ", len(m.ids)))
	message.Priority, message.Notify = bridge.Priority(mv.B%2), bridge.Notify{Delivered: true, Read: true}
	switch mv.B / 2 % 5 {
	case 1:
		message.NotBefore = time.Now().Add(20 * time.Second)
	case 2:
		message.Deadline = time.Now().Add(40 * time.Second)
	case 3:
		message.RedirectTo = bridge.ParseReturn("pageto:5551009")
	}
	message.Key = message.Body.Text
	id := m.Accept(message)
	m.follow(id, message)
	if m.ids = append(m.ids, id); message.Recipient == "5551002" && message.NotBefore.IsZero() {
		m.inOrder[message.Priority] = append(m.inOrder[message.Priority], id)
	}
}

func (m *model) apply(mv move) {
	ctx := m.t.Context()
	switch mv.Kind {
	case "submit":
		m.submit(mv)
	case "result":
		if c, ok := pick(m, &m.calls, mv.A); ok {
			c.answer <- []error{
				nil, nil, nil, &bridge.Error{Class: bridge.Temporary, Text: "busy"}, &bridge.Error{Class: bridge.Permanent, Text: "no"},
				&bridge.Error{Class: bridge.LinkDown, Text: "down"}, &bridge.Error{Class: bridge.Unknown, Text: "broken off"},
			}[mv.B%7]
		}
	case "receipt":
		if c, ok := pick(m, &m.taken, mv.A); ok {
			state := []bridge.State{bridge.Delivered, bridge.Failed, bridge.Read}[mv.B%3]
			m.prove(c.page.Address, state)
			testenv.NoError(m.t, c.link.Reporter().Receipt(ctx, bridge.Receipt{Token: c.page.Token, State: state, Text: "so they say"}))
		}
	case "reply":
		if c, ok := pick(m, &m.taken, mv.A); ok && c.link == m.phone {
			m.reply(c, mv.B)
		}
	case "clear":
		if id, ok := pick(m, &m.ids, mv.A); ok {
			m.clearPage(id)
		}
	case "wait":
		time.Sleep([]time.Duration{time.Second, 4 * time.Second, 11 * time.Second, 25 * time.Second}[mv.A%4])
	case "restart":
		[]func(){m.Stop, m.Crash}[mv.A%2]()
		time.Sleep(time.Duration(mv.B%3) * 20 * time.Second)
		m.Start(m.config)
	case "operator":
		if id, ok := pick(m, &m.ids, mv.A); ok {
			// A retried page joins the back of its line.
			for priority, ids := range m.inOrder {
				m.inOrder[priority] = slices.DeleteFunc(ids, func(other bridge.ID) bool { return other == id })
			}
			m.operate(id, mv.B%3)
			err := []func(context.Context, bridge.ID, string) error{m.Retry, m.Cancel, m.Acknowledge}[mv.B%3](ctx, id, "model")
			if cause := causeOf(err); cause != "" && cause != bridge.Unsupported {
				m.t.Fatal(err)
			}
		}
	}
	synctest.Wait()
}

func (m *model) prove(address string, state bridge.State) {
	if state != bridge.Failed && m.proved[address] != bridge.Read {
		m.proved[address] = state
	}
}

// judge checks what must hold at every moment.
func (m *model) judge(r *bridge.Record) {
	forward := []bridge.State{"", bridge.Queued, bridge.Sent, bridge.Delivered, bridge.Read}
	holding, nth := map[int]int{}, map[deliveryKey]int{}
	for _, d := range r.Deliveries {
		slot := deliveryKey{ID: r.ID, Name: r.Legs[d.Leg].Name, Device: d.Device, Response: r.Legs[d.Leg].Response != 0}
		nth[slot]++
		if slot.Nth = nth[slot]; slot.Response && r.Message.Recipient == "crowd" {
			delete(m.states, slot)
		}
		before, rank := m.states[slot], slices.Index(forward, d.State)
		m.states[slot] = d.State
		wasTaken := slices.ContainsFunc(m.taken, func(c *call) bool { return c.page.ID == r.ID && c.page.Address == d.Address })
		switch {
		case before != d.State && (before.Lost() || slices.Index(forward, before) > 2 && d.State.Lost() || !d.State.Lost() && rank < slices.Index(forward, before)):
			m.fault("%v went from %s to %s", slot, before, d.State)
		case d.State == bridge.Sent && !wasTaken:
			m.fault("%v is sent, and no link took it", slot)
		case rank > 2 && rank > slices.Index(forward, m.proved[d.Address]):
			m.fault("%v is %s without the far side's word", slot, d.State)
		case d.State.Lost() && d.Reason == "":
			m.fault("%v is %s without a reason", slot, d.State)
		}
		if rank >= 2 && d.Follows == 0 {
			holding[d.Leg]++
		}
	}
	m.judgeAlarm(r)
	lost, cleared, told := 0, 0, 0
	for i, leg := range r.Legs {
		if leg.State.Lost() && leg.Response == 0 {
			lost++
			if leg.Cleared {
				cleared++ // and told only if it was lost before that
			}
		}
		if holding[i] > 1 || holding[i] > 0 && leg.State.Lost() {
			m.fault("message %d: leg %d is %s, and %d devices hold it", r.ID, i, leg.State, holding[i])
		}
	}
	for _, response := range r.Responses {
		if response.Kind == bridge.NoticeFailed {
			told++
		}
	}
	if told > lost || told < lost-cleared {
		m.fault("message %d: %d legs are lost, and the sender was told of %d", r.ID, lost, told)
	}
}

// finish lets every link work, and checks that everything comes to an end.
func (m *model) finish() {
	m.mu.Lock()
	m.healed = true
	for _, c := range m.calls {
		c.answer <- nil
	}
	m.mu.Unlock()
	pass(90 * time.Second)
	for _, id := range m.ids {
		r := m.Get(id)
		if m.judge(r); r.Cancellable() {
			m.fault("message %d still waits:\n%s", id, timeline(r))
		}
	}
	m.judgeListings()
	for priority, ids := range m.inOrder {
		var got []bridge.ID
		for _, c := range m.taken {
			if c.page.Response == nil && slices.Contains(ids, c.page.ID) {
				got = append(got, c.page.ID)
			}
		}
		if !slices.IsSorted(got) {
			m.fault("%s pages to one address left in the order %v", priority, got)
		}
	}
	links, err := m.Links(m.t.Context())
	testenv.NoError(m.t, err)
	for _, link := range links {
		if link.Waiting != 0 {
			m.fault("%d are left in the queue of %s", link.Waiting, link.Name)
		}
	}
}

func TestAnyOrderOfEventsKeepsThePromises(t *testing.T) {
	kinds := []string{"submit", "result", "result", "wait", "submit", "result", "receipt", "reply", "wait", "restart", "operator", "reply", "clear"}
	moves := rapid.SliceOfN(rapid.Custom(func(rt *rapid.T) move {
		return move{rapid.SampledFrom(kinds).Draw(rt, "kind"), rapid.IntRange(0, 59).Draw(rt, "a"), rapid.IntRange(0, 69).Draw(rt, "b")}
	}), 15, 60)
	testenv.Property(t, func(rt *rapid.T) {
		script := moves.Draw(rt, "moves")
		m := &model{
			doubted: map[string]bool{}, proved: map[string]bridge.State{},
			states: map[deliveryKey]bridge.State{}, alarms: map[bridge.ID]*alarmModel{}, inOrder: map[bridge.Priority][]bridge.ID{},
		}
		inWorld(t, func(_ *testing.T, w *world) {
			m.world = w
			m.play(w.pager)
			m.play(w.phone)
			for _, mv := range script {
				m.apply(mv)
				for _, id := range m.ids {
					m.judge(m.Get(id))
				}
			}
			m.finish()
		}, teams, func(w *world) {
			w.config.ExpireAfter, w.config.FailoverAfter = 80*time.Second, 10*time.Second
			w.config.Groups[1].Escalate.After = 20 * time.Second
			w.config.Subscribers[len(w.config.Subscribers)-1].Escalate.After = 20 * time.Second
		}, sharedCrowd)
		if len(m.faults) > 0 {
			rt.Fatal(m.faults[0])
		}
	})
}
