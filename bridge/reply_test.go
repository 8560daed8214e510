package bridge_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const nursePhone = "12025550123"

// question is a page with the choices Accept and Reject.
func question(recipient, text string) bridge.Message {
	return bridge.Message{Recipient: recipient, Body: bridge.Body{Text: text, Choices: []bridge.Choice{{Label: "Accept", Value: "A"}, {Label: "Reject"}}}}
}

// ask sends a message, and lets it arrive before anything else does.
func (w *world) ask(m bridge.Message) bridge.ID {
	w.t.Helper()
	id := w.Accept(m)
	pass(time.Second)
	return id
}

func (w *world) text(from, text string) {
	w.t.Helper()
	pass(0)
	testenv.NoError(w.t, w.phone.Reporter().Reply(w.t.Context(), bridge.Reply{From: from, Body: bridge.Body{Text: text}}))
	pass(time.Second)
}

// replies checks the replies that a message's sender has had.
func (w *world) replies(id bridge.ID, want ...string) {
	w.t.Helper()
	var got []string
	for _, response := range w.Get(id).Responses {
		if response.Kind == bridge.Replied {
			got = append(got, response.Body.Text)
		}
	}
	testenv.Equal(w.t, "replies", got, want)
}

func last(link *bridgetest.Link) string {
	texts := link.Texts()
	return texts[len(texts)-1]
}

func TestALateNumberCannotAnswerTheWrongAlarm(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first, second := w.ask(question(nursePhone, "Bed 4")), w.ask(question(nursePhone, "Bed 5"))
		w.ask(question("12025550199", "Bed 6"))
		w.shows(w.phone, "Bed 4\nReply: 1 Accept 2 Reject", "Bed 5\nReply: 3 Accept 4 Reject", "Bed 6\nReply: 1 Accept 2 Reject")
		w.Stop()
		w.Start(w.config)
		w.text("+1 202 555 0123", "1 omw")
		w.text(nursePhone, "4.")
		w.replies(first, "A")
		w.replies(second, "Reject")
		testenv.Contains(t, timeline(w.expect(first, bridge.Read)), "picked a choice Accept omw")

		w.ask(question(nursePhone, "Bed 7"))
		testenv.Contains(t, last(w.phone), "5 Accept")
	})
}

func TestNumbersAreUsedAgainOnceNoRecentPageHoldsThem(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.ask(question(nursePhone, "Bed 4"))
		w.Stop()
		pass(29 * time.Hour)
		w.Start(w.config)
		w.ask(question(nursePhone, "Bed 5"))
		testenv.Contains(t, last(w.phone), "1 Accept")
	})
}

func TestChoicesByTheirOwnWords(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first, second := w.ask(question(nursePhone, "Bed 4")), w.ask(question(nursePhone, "Bed 5"))
		w.text(nursePhone, "accept")
		testenv.Equal(t, "reminder", last(w.phone), `Please reply with a number. For "Bed 5": 3 Accept 4 Reject. For "Bed 4": 1 Accept 2 Reject`)
		w.replies(second)
		w.text(nursePhone, "2")
		w.text(nursePhone, " ACCEPT. ")
		w.replies(first, "Reject")
		w.replies(second, "A")
	})
}

func TestOtherWordsAreNoAnswerWhileAChoiceIsOpen(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(question(nursePhone, "Bed 4"))
		for _, text := range []string{"1.5 mg?", "120/80", "7", "I am driving", "I am driving"} {
			w.text(nursePhone, text)
		}
		w.replies(id)
		testenv.Contains(t, timeline(w.expect(id, bridge.Sent)), "no answer yet: it names no choice 120/80")
		testenv.Equal(t, "the page and three reminders", len(w.phone.Texts()), 4)

		w.text(nursePhone, "1")
		w.text(nursePhone, "2 minutes")
		w.text(nursePhone, "2")
		w.replies(id, "A", "2 minutes", "Reject")
	})
}

func TestFreeTextAnswersTheNewestPage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		first := w.ask(page(nursePhone, "Bed 4"))
		w.text(nursePhone, "coming")
		w.told(first, bridge.NoticeDelivered, bridge.Replied)

		// With two pages open it may be about either, so it proves no delivery.
		second, third := w.ask(page(nursePhone, "Bed 5")), w.ask(page(nursePhone, "Bed 6"))
		w.text(nursePhone, "ok")
		w.told(second)
		w.told(third, bridge.Replied)
	})
}

func TestNoReplyIsHonoured(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		m := question(nursePhone, "Bed 4")
		m.NoReply = true
		id := w.ask(m)
		w.text(nursePhone, "Accept")
		w.shows(w.phone, "Bed 4 (Accept / Reject)")
		w.told(id)
		testenv.Contains(t, timeline(w.Get(id)), "the sender wants no replies Accept")
	})
}

func TestRepliesByToken(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(question(nursePhone, "Bed 4"))
		token := w.phone.Taken()[0].Token
		reporter, err := w.ReporterFor(t.Context(), strings.ToUpper(token), nil)
		testenv.NoError(t, err)
		for _, reply := range [][2]string{{"r1", "2"}, {"r1", "2"}, {"r1", "a"}, {"", "in 5"}, {"", "in 5"}} {
			testenv.NoError(t, reporter.Reply(t.Context(), bridge.Reply{Token: token, Ref: reply[0], Body: bridge.Body{Text: reply[1]}}))
		}
		w.replies(id, "Reject", "A", "in 5", "in 5")
	}, func(w *world) { w.phone.Can.Replies = bridge.ByToken })
}

func TestRedirectedResponsesSayWhoAnsweredWhat(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		m := question(nursePhone, "Bed 4")
		m.Notify.Queued, m.RedirectTo = true, bridge.ParseReturn("PageTo: 5551002")
		id := w.ask(m)
		w.text(nursePhone, "1")
		w.shows(w.pager, `Queued for 12025550123: "Bed 4"`, `12025550123 replied: Accept (to "Bed 4")`)

		// A response that fails causes no further notice.
		w.pager.Fail(bridge.Permanent)
		w.text(nursePhone, "there now")
		w.told(id, bridge.NoticeQueued, bridge.Replied, bridge.Replied)

		for address, want := range map[string]bridge.Cause{
			"phoneto:+1 202 555 0100": "", "phoneto:19005550100": bridge.Unsupported, "faxto:12025550100": bridge.Unsupported,
			"pageto:chief": bridge.Unsupported, "pageto:nobody": bridge.Unsupported, "host.example": bridge.Unsupported,
		} {
			m.RedirectTo = bridge.ParseReturn(address)
			testenv.Equal(t, address, causeOf(w.Vet(t.Context(), bridge.Submission{Message: m})), want)
		}
	}, func(w *world) {
		w.config.Redirects = map[bridge.Via]bridge.Redirect{bridge.ViaPhone: {Link: "phone", Allow: bridge.Patterns{"+1 202*"}}}
	})
}

func TestASubscriberStartsAMessage(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.text(nursePhone, "PAGETO:5551002 need a hand")
		w.text(nursePhone, "msg:chief hello")
		testenv.Contains(t, last(w.phone), "NOT sent", "authorization code")
		w.text("12025550199", "pageto:5551002 from a stranger")
		w.shows(w.pager, "need a hand", "From 12025550199: pageto:5551002 from a stranger")

		w.text(nursePhone, "pageto:12025550177 free?")
		w.text("12025550177", "yes")
		testenv.Equal(t, "reply", last(w.phone), `12025550177 replied: yes (to "free?")`)
	}, func(w *world) { w.config.Links[1].Inbox = "5551009" })
}

func TestATextThatAnswersNothingIsKeptWithoutAnInbox(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.text(nursePhone, "hello?")
		record := w.Get(1)
		testenv.Equal(t, "text", record.Message.Body.Text, "hello?")
		testenv.Equal(t, "state", record.State(), bridge.Failed)
	})
}

func TestStopAndStart(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		open := w.ask(page(nursePhone, "Bed 4"))
		w.text(nursePhone, "Stop.")
		w.replies(open)
		refused := w.ask(page(nursePhone, "Bed 5"))
		testenv.Equal(t, "cause", w.told(refused, bridge.NoticeFailed)[0].Cause, bridge.OptedOut)
		w.text(nursePhone, "START")
		w.ask(page(nursePhone, "Bed 6"))
		w.shows(w.phone, "Bed 4", "You will get no more pages. Send START to get them again.", "You will get pages again.", "Bed 6")
	})
}

func TestAPickedValueIsNotTakenForALabel(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(bridge.Message{Recipient: nursePhone, Body: bridge.Body{Choices: []bridge.Choice{{Label: "1", Value: "2"}, {Label: "2", Value: "1"}}}})
		testenv.NoError(t, w.phone.Reporter().Reply(t.Context(), bridge.Reply{Token: w.phone.Taken()[0].Token, Picked: true, Body: bridge.Body{Text: "2"}}))
		w.replies(id, "2")
	}, func(w *world) { w.phone.Can.Replies = bridge.Relayed })
}

func TestACarriersDeviceIsAnsweredOverItsLink(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		m := page("5551002", "hello")
		m.Origin, m.ReturnTo = bridge.Origin{Account: "carrier", Sender: "7@carrier"}, bridge.Return{Via: bridge.ViaHost, Address: "7@carrier"}
		w.ask(m)
		w.receipt(w.pager, bridge.Delivered)
		w.shows(w.phone, `Delivered to 5551002: "hello"`)
		testenv.Equal(t, "to the sender", w.phone.Taken()[0].ToSender, true)
	}, func(w *world) {
		w.config.Accounts = []bridge.Account{{Name: "carrier", Password: "secret"}}
		w.config.Links[1].Account = "carrier"
	})
}

func TestOnePollTakesSeveralMessagesToOneAddress(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.text(nursePhone, "pageto:desk@ward one")
		w.text(nursePhone, "pageto:desk@ward two")
		testenv.NoError(t, w.Pause(t.Context(), "@account:ward", true, "ops"))
		parcels, err := w.Poll(t.Context(), "ward", nil, 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "parcels while paused", len(parcels), 0)
		testenv.NoError(t, w.Pause(t.Context(), "@account:ward", false, "ops"))
		parcels, err = w.Poll(t.Context(), "ward", nil, 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "parcels", len(parcels), 2)
		testenv.Equal(t, "order", parcels[0].Body.Text+" "+parcels[1].Body.Text, "one two")
	}, func(w *world) { w.config.Accounts = []bridge.Account{{Name: "ward", Password: "secret", Poll: true}} })
}

func TestABlankChoiceIsNotOffered(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.ask(bridge.Message{Recipient: nursePhone, Body: bridge.Body{Text: "Bed 4", Choices: []bridge.Choice{{Label: " "}, {Label: "\u200b"}, {Value: "Yes"}}}})
		w.shows(w.phone, "Bed 4\nReply: 1 Yes")
	})
}
