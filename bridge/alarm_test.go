package bridge_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// answer checks how an alarm stands, and who took it.
func (w *world) answer(id bridge.ID, want bridge.Answer, by string) {
	w.t.Helper()
	pass(0)
	r := w.Get(id)
	testenv.Equal(w.t, "answer of\n"+timeline(r), [2]string{string(r.Alarm.Answer), r.Alarm.By}, [2]string{string(want), by})
}

func (w *world) openAlarms() work.Alarms {
	w.t.Helper()
	pass(0)
	alarms, err := storage.Read(w.t.Context(), w.Store, work.OpenAlarms)
	testenv.NoError(w.t, err)
	return alarms
}

// quickTeams is teams with steps of a few seconds, which are quicker to pass.
func quickTeams(w *world) {
	teams(w)
	w.config.Groups[1].Escalate.After = 10 * time.Second
	w.config.Subscribers[len(w.config.Subscribers)-1].Escalate.After = 20 * time.Second
}

func TestWhatIsNotUnderstoodStopsNoAlarm(t *testing.T) {
	for _, name := range []string{"carrier-notice", "receipt-as-text", "revoke", "dislike", "minutes"} {
		text, err := os.ReadFile("../testdata/faults/answers/" + name + ".txt")
		testenv.NoError(t, err)
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				m := question("team", "Bed 4")
				m.Notify.Delivered = true
				id := w.ask(m)
				w.text(annsPhone, string(text))
				w.told(id)
				testenv.Contains(t, timeline(w.Get(id)), string(text))
				testenv.Equal(t, "the last text", last(w.phone), map[string]string{
					"revoke":  "You will get no more pages. Send START to get them again.",
					"dislike": `Reply 1 to accept "Bed 4"`, "minutes": `Reply 1 to accept "Bed 4"`,
					"carrier-notice": "Bed 4\nReply: 1 Accept 2 Reject", "receipt-as-text": "Bed 4\nReply: 1 Accept 2 Reject",
				}[name])
				pass(10 * time.Second)
				w.paged("5558000")
			}, quickTeams)
		})
	}
}

// A drawnReply is a text or a mail, and whether the table calls it an acceptance.
// Its generator knows what it wrote, and so needs no second reader to judge by.
type drawnReply struct {
	text                     string
	byMail, choices, accepts bool
}

func drawReply(t *rapid.T) (r drawnReply) {
	yes := []string{"ok", "Yes", "omw", "On my way", "👍", "Coming", "will do"}
	harmless := append([]string{"now", "thanks"}, yes...)
	spoilers := []string{"no", "not", "off shift", "?", "later", "2 min", "can't", "Free Msg:", "stop", "🙂", "ticket 812", "病", "\x00x"}
	arbitrary := rapid.Map(rapid.StringN(0, 12, -1), func(text string) string { return "#" + text })
	words := rapid.SliceOfN(rapid.OneOf(rapid.SampledFrom(yes), rapid.SampledFrom(harmless), rapid.SampledFrom(spoilers), arbitrary), 0, 3).Draw(t, "words")
	r.accepts = len(words) > 0 && slices.Contains(yes, words[0]) && !slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(harmless, word) })
	r.text = strings.Join(words, rapid.SampledFrom([]string{" ", ", ", ". "}).Draw(t, "gap"))
	if r.byMail, r.choices = rapid.Bool().Draw(t, "mail"), rapid.Bool().Draw(t, "choices"); r.byMail {
		r.text = rapid.SampledFrom([]string{"", "Hi,\n\n"}).Draw(t, "greeting") + r.text + rapid.SampledFrom([]string{"", "\n\nDr A. Lee\nWard 4"}).Draw(t, "signature")
	}
	return r
}

// All the cases share one bridge, each with a person of its own.
func TestAnAlarmStopsOnlyForAnAcceptance(t *testing.T) {
	mail := &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByToken}}
	replies := make([]drawnReply, 400)
	for seed := range replies {
		replies[seed] = rapid.Custom(drawReply).Example(seed)
	}
	inWorld(t, func(t *testing.T, w *world) {
		ids := make([]bridge.ID, len(replies))
		for n, r := range replies {
			link, alarm, reply := w.phone, page(fmt.Sprint("p", n), "Bed 4"), bridge.Reply{From: crowdsPhone(n), Body: bridge.Body{Text: r.text}}
			if r.choices {
				alarm = question(alarm.Recipient, "Bed 4")
			}
			ids[n] = w.Accept(alarm)
			if pass(0); r.byMail {
				link, reply.Token = mail, mail.Taken()[len(mail.Taken())-1].Token
			}
			testenv.NoError(t, link.Reporter().Reply(t.Context(), reply))
			pass(0)
		}
		pass(time.Second)
		for n, r := range replies {
			if got := w.Get(ids[n]); (got.Alarm.Step == 0) != r.accepts {
				t.Errorf("%+v:\n%s", r, timeline(got))
			}
		}
	}, func(w *world) {
		w.config.Links = append(w.config.Links, bridge.LinkConfig{Name: "mail", Link: mail})
		for n, r := range replies {
			device := bridge.Device{Link: map[bool]string{false: "phone", true: "mail"}[r.byMail], Address: crowdsPhone(n)}
			w.config.Subscribers = append(w.config.Subscribers, bridge.Subscriber{
				Name: fmt.Sprint("p", n), Devices: []bridge.Device{device}, Escalate: &bridge.Escalation{After: time.Second, To: "chief"},
			})
		}
	})
}

func TestTheQuestionGivesANumberToAcceptWith(t *testing.T) {
	for name, replies := range map[string]bridge.Replies{"phone": bridge.ByAddress, "mail": bridge.ByToken} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				m := page("team", "Bed 4 asystole")
				m.Body.Choices = []bridge.Choice{{Label: "Call back"}, {Label: "Busy"}}
				id := w.ask(m)
				testenv.Contains(t, timeline(w.Get(id)), "none of the choices is one of the acceptances")
				say := func(text string) {
					taken := w.phone.Taken()
					reply := bridge.Reply{From: annsPhone, Body: bridge.Body{Text: text}}
					if slices.Reverse(taken); replies == bridge.ByToken {
						reply.Token = taken[slices.IndexFunc(taken, func(p bridge.Outbound) bool { return p.Address == annsPhone })].Token
					}
					testenv.NoError(t, w.phone.Reporter().Reply(t.Context(), reply))
					pass(time.Second)
				}
				for range 4 {
					say("1")
				}
				const question = `Reply 3 to accept "Bed 4 asystole"`
				testenv.Equal(t, "three times at most", w.phone.Texts()[2:], []string{question, question, question})
				w.answer(id, bridge.Awaited, "")
				say("3")
				w.answer(id, bridge.Accepted, "ann")
				w.replies(id, "Call back", "Call back", "Call back", "Call back", "Accept")
			}, quickTeams, func(w *world) { w.phone.Can.Replies = replies })
		})
	}
}

func TestAPlainYesReachesTheSenderAsItsChoice(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.ask(question("team", "Bed 4"))
		w.text(annsPhone, "what?")
		w.text(annsPhone, "On my way")
		w.answer(id, bridge.Accepted, "ann")
		w.replies(id, "A")
	}, teams)
}

func TestATextThatCameBeforeTheAlarmWasSentIsNoAnswerToIt(t *testing.T) {
	for _, text := range []string{"ok", "1", "Accept"} {
		inWorld(t, func(_ *testing.T, w *world) {
			w.ask(page(annsPhone, "How many beds are free?"))
			w.phone.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) {
				time.Sleep(5 * time.Second)
				return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Text: "refused by the SMSC"}
			})
			m := question("team", "Bed 4")
			m.Notify.Delivered = true
			id := w.ask(m)
			w.text(annsPhone, text)
			pass(5 * time.Second)
			w.paged("5558000")
			w.told(id, bridge.NoticeFailed, bridge.NoticeFailed)
			w.phone.Answer(nil)
			pass(5 * time.Second)
		}, teams)
	}
}

func TestANumberMayOvertakeTheLinksOwnWord(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		idsFromText(w) // which takes a second
		id := w.Accept(question("team", "Bed 4"))
		w.text(annsPhone, "1")
		w.answer(id, bridge.Accepted, "ann")
	}, teams)
}

func TestAnAnswerToAColleagueIsNoAnswerToTheAlarm(t *testing.T) {
	for name, retention := range map[string]time.Duration{"kept": 0, "erased": time.Second} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				id := w.ask(page("team", "Bed 4"))
				colleague := func() {
					m := page("12025550177", "free?")
					m.Notify, m.RedirectTo = bridge.Notify{Queued: true}, bridge.ParseReturn("pageto:ann")
					w.ask(m)
					pass(2 * time.Second)
				}
				colleague()
				w.text(annsPhone, "ok")
				w.answer(id, bridge.Awaited, "")
				testenv.Equal(t, "question", last(w.phone), `Reply 1 to accept "Bed 4"`)
				if w.text(annsPhone, "1"); retention == 0 {
					colleague()
					w.text(annsPhone, "No thanks")
					w.answer(id, bridge.Accepted, "ann")
				}
				pass(20 * time.Second)
				w.paged()
			}, quickTeams, func(w *world) { w.config.Retention = retention })
		})
	}
}

func TestAPhoneHasOneSeriesOfNumbers(t *testing.T) {
	second := &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress}}
	inWorld(t, func(t *testing.T, w *world) {
		first, other := w.ask(question(nursePhone, "Bed 4")), w.ask(question("roaming", "Bed 5"))
		w.shows(second, "Bed 5\nReply: 3 Accept 4 Reject")
		w.text(nursePhone, "3")
		w.replies(other, "A")
		w.replies(first)

		pass(10 * time.Second)
		_, err := w.Record(t.Context(), first)
		testenv.Equal(t, "erased", err != nil, true)
		w.ask(question(nursePhone, "Bed 6"))
		testenv.Contains(t, last(w.phone), "5 Accept")
	}, func(w *world) {
		w.config.Retention = 5 * time.Second
		w.config.Links = append(w.config.Links, bridge.LinkConfig{Name: "second", Link: second})
		w.config.Subscribers = append(w.config.Subscribers, bridge.Subscriber{Name: "roaming", Devices: []bridge.Device{{Link: "second", Address: nursePhone}}})
	})
}

func TestAnOpenPageIsAnsweredBehindHundredsOfNewerOnes(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.ask(question("team", "Bed 4"))
		for n := range 250 {
			w.Accept(question(annsPhone, fmt.Sprint("routine ", n)))
		}
		w.text(annsPhone, "accept")
		w.answer(id, bridge.Awaited, "")
		w.text(annsPhone, "1")
		w.answer(id, bridge.Accepted, "ann")
	}, teams)
}

func TestAnAlarmThatNobodyTakesIsUnanswered(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.Accept(question("team", "Bed 4"))
		pass(49 * time.Second) // 10, 20, and 20 again for the last step
		w.answer(id, bridge.Awaited, "")
		testenv.Equal(t, "awaited", w.openAlarms(), work.Alarms{Awaited: 1, IDs: []bridge.ID{id}})
		pass(time.Second)
		w.answer(id, bridge.Unanswered, "")
		testenv.Equal(t, "unanswered", w.openAlarms(), work.Alarms{Unanswered: 1, Urgent: 1, IDs: []bridge.ID{id}})

		w.Stop()
		pass(time.Hour)
		w.Start(w.config)
		testenv.Equal(t, "an hour on", w.openAlarms(), work.Alarms{Unanswered: 1, IDs: []bridge.ID{id}})
		w.text(bobsPhone, "1")
		w.answer(id, bridge.Accepted, "bob")
		testenv.Equal(t, "accepted late", w.openAlarms(), work.Alarms{})
	}, quickTeams)
}

func TestWhichUnansweredAlarmsAreUrgent(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		oneWay := w.Page("supervisor", "Bed 4")
		pass(40 * time.Second)
		testenv.Equal(t, "only pagers had it", w.openAlarms(), work.Alarms{Unanswered: 1, IDs: []bridge.ID{oneWay}})
		testenv.NoError(t, w.Acknowledge(t.Context(), oneWay, "kim"))
		w.answer(oneWay, bridge.Accepted, "kim")

		w.pager.Fail(bridge.Permanent)
		lost := w.Page("supervisor", "Bed 5")
		testenv.Equal(t, "nobody had it", w.openAlarms(), work.Alarms{Unanswered: 1, Urgent: 1, IDs: []bridge.ID{lost}})
		w.pager.Answer(nil)
		testenv.NoError(t, w.Retry(t.Context(), lost, "kim"))
		w.answer(lost, bridge.Awaited, "")
	}, quickTeams)
}

func TestAnEscalationGoesOnByTheConfigurationInForce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page("team", "Bed 4"))
		rename := func(to string) {
			w.config.Subscribers[len(w.config.Subscribers)-1].Name = to
			w.config.Groups[1].Escalate = &bridge.Escalation{After: 10 * time.Second, To: to}
			w.Reload(bridgetest.Directory(t, w.config))
		}
		rename("charge")
		pass(10 * time.Second)
		w.paged("5558000")

		testenv.NoError(t, w.Cancel(t.Context(), id, "kim"))
		w.answer(id, bridge.Cleared, "kim")
		rename("matron")
		pass(time.Minute)
		testenv.NoError(t, w.Retry(t.Context(), id, "kim"))
		w.answer(id, bridge.Awaited, "")
		pass(20 * time.Second)
		w.paged("5558000", "5559000")
	}, quickTeams)
}
