package bridge_test

import (
	"regexp"
	"slices"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// An alarmModel is what people have said about one page, which need not be an alarm.
type alarmModel struct {
	isAlarm bool
	// Somebody may have accepted it, or cancelled or cleared it.
	mayBeAccepted, mayBeCleared bool
	// withdrawn is set from its sender's clear until a retry, and failures is how many
	// the sender had been told of by then.
	withdrawn bool
	failures  int
	// While held is set nobody further may be paged, so the alarm stays at its step.
	held bool
	step int
}

func (m *model) follow(id bridge.ID, message bridge.Message) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.alarms[id] = &alarmModel{isAlarm: slices.Contains([]string{"team", "supervisor", "crowd"}, message.Recipient)}
}

func (m *model) change(id bridge.ID, change func(*alarmModel)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(m.alarms[id])
}

var offeredNumbers = regexp.MustCompile(`Reply: (\d+) Accept (\d+) Reject`)

// reply answers from the phone that took a call: by number, in words, or with nonsense.
func (m *model) reply(c *call, kind int) {
	numbers := offeredNumbers.FindStringSubmatch(c.page.Body.Text)
	if numbers == nil {
		return
	}
	id, text := c.page.ID, []string{numbers[1], numbers[2], "accept", "ok", "what?", "Auto-reply: away", "2 min away"}[kind%7]
	before := m.Get(id).Alarm
	switch text {
	case numbers[1]:
		m.alarms[id].mayBeAccepted = true
	case numbers[2]:
		m.alarms[id].held = m.alarms[id].withdrawn
	case "accept", "ok": // for whichever page this phone had last
		for _, other := range m.taken {
			if a := m.alarms[other.page.ID]; a != nil && other.page.Address == c.page.Address {
				a.mayBeAccepted = true
			}
		}
	}
	if kind%7 < 4 {
		m.prove(c.page.Address, bridge.Read)
	}
	testenv.NoError(m.t, m.phone.Reporter().Reply(m.t.Context(), bridge.Reply{From: c.page.Address, Body: bridge.Body{Text: text}}))
	if text == numbers[1] && before != nil && before.Answer != bridge.Cleared {
		after := m.Get(id).Alarm
		if m.alarms[id].held, m.alarms[id].step = true, after.Step; after.Answer != bridge.Accepted {
			m.fault("message %d is %s after an acceptance", id, after.Answer)
		}
	}
}

func (m *model) clearPage(id bridge.ID) {
	_, err := m.Clear(m.t.Context(), bridge.Message{Key: m.Get(id).Message.Key})
	testenv.NoError(m.t, err)
	pass(0)
	r := m.Get(id)
	m.change(id, func(a *alarmModel) {
		if a.mayBeCleared, a.withdrawn, a.failures = true, true, failures(r); r.Alarm != nil {
			a.held, a.step = true, r.Alarm.Step
		}
	})
}

// operate notes that an operator is about to retry, cancel or acknowledge.
func (m *model) operate(id bridge.ID, action int) {
	m.change(id, func(a *alarmModel) {
		switch action {
		case 0:
			a.withdrawn, a.held = false, false
		case 1:
			a.mayBeCleared = true
		case 2:
			a.mayBeAccepted = true
		}
	})
}

func failures(r *bridge.Record) int {
	return len(slices.DeleteFunc(slices.Clone(r.Responses), func(r bridge.Response) bool { return r.Kind != bridge.NoticeFailed }))
}

func (m *model) judgeAlarm(r *bridge.Record) {
	switch a := m.alarms[r.ID]; {
	case a.withdrawn && failures(r) > a.failures:
		m.fault("message %d: a failure was told after its sender had cleared it", r.ID)
	case a.isAlarm != (r.Alarm != nil):
		m.fault("message %d to %s: alarm is %+v", r.ID, r.Message.Recipient, r.Alarm)
	case !a.isAlarm:
	case r.Alarm.Answer == bridge.Accepted && !a.mayBeAccepted, r.Alarm.Answer == bridge.Cleared && !a.mayBeCleared:
		m.fault("message %d is %s, and nobody said so:\n%s", r.ID, r.Alarm.Answer, timeline(r))
	case a.held && (r.Alarm.Step != a.step || r.Alarm.Answer == bridge.Awaited || r.Alarm.Answer == bridge.Unanswered):
		m.fault("message %d went on after it was taken:\n%s", r.ID, timeline(r))
	case r.Alarm.Answer == bridge.Unanswered && r.Escalating():
		m.fault("message %d is unanswered, with somebody still to be paged", r.ID)
	}
}

// judgeListings checks, once all is over, that each alarm that nobody took shows as unanswered.
func (m *model) judgeListings() {
	alarms := m.openAlarms()
	for _, id := range m.ids {
		a := m.Get(id).Alarm
		if open := a != nil && a.Answer != bridge.Accepted && a.Answer != bridge.Cleared; open != slices.Contains(alarms.IDs, id) || open && a.Answer != bridge.Unanswered {
			m.fault("message %d: %+v, and the list is %+v", id, a, alarms)
		}
	}
}

// sharedCrowd has two of the crowd fall back on one phone.
func sharedCrowd(w *world) {
	crowd(8)(w)
	group := &w.config.Groups[len(w.config.Groups)-1]
	group.Members = append(group.Members, "cat", "dan")
}
