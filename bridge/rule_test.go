package bridge_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func ruled(rules ...bridge.Rule) func(*world) {
	return func(w *world) { w.config.Rules = rules }
}

func fromWard(recipient, text, ref string) bridge.Message {
	m := page(recipient, text)
	m.Origin = bridge.Origin{Input: "ward4", Sender: "desk", Ref: ref}
	return m
}

var pairing = ruled(
	bridge.Rule{Name: "cancel", Input: "ward4", Text: `^CANCEL (Room \d+)`, Clears: "$1"},
	bridge.Rule{Input: "ward4", Text: `^CALL (Room \d+)`, Key: "$1", To: "team", Priority: new(bridge.High)},
)

func TestACancellationEndsItsOwnCallAndNoOther(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		four, five := w.ask(fromWard("ward", "CALL Room 4", "")), w.ask(fromWard("ward", "CALL Room 5", ""))
		testenv.Contains(t, timeline(w.Get(four)), `rule 2: redirected from "ward", priority high, given a key`)
		_, err := w.Track(t.Context(), "desk", "ward", w.Get(four).Tracking())
		testenv.NoError(t, err)

		cancel := w.ask(fromWard("ward", "CANCEL Room 4", ""))
		w.answer(four, bridge.Cleared, "desk")
		w.answer(five, bridge.Awaited, "")
		testenv.Contains(t, timeline(w.expect(cancel)), fmt.Sprint("cancelled: rule cancel: cleared message ", four))
		testenv.Contains(t, timeline(w.expect(w.ask(fromWard("ward", "CANCEL Room 6", "")))), "found no page to clear")
	}, quickTeams, pairing)
}

func TestACancellationThatIsSentAgainDoesNotEndTheNextCall(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.ask(fromWard("ward", "CALL Room 4", "1"))
		cancel := w.ask(fromWard("ward", "CANCEL Room 4", "2"))
		next := w.ask(fromWard("ward", "CALL Room 4", "3"))
		testenv.Equal(t, "the repeat", w.ask(fromWard("ward", "CANCEL Room 4", "2")), cancel)
		w.answer(next, bridge.Awaited, "")
	}, quickTeams, pairing)
}

func TestAPageCanReplaceTheOneBefore(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first := w.ask(fromWard("team", "Fridge 8 C", "1"))
		second := w.ask(fromWard("team", "Fridge 9 C", "2"))
		testenv.Equal(t, "the repeat", w.ask(fromWard("team", "Fridge 9 C", "2")), second)
		w.answer(first, bridge.Cleared, "desk")
		w.answer(second, bridge.Awaited, "")
	}, quickTeams, ruled(bridge.Rule{Text: `^Fridge`, Key: "$0", Clears: "$0"}))
}

func TestADroppedPageIsStoredAndSentToNobody(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(fromWard("nurse", "TEST", ""))
		pass(time.Minute)
		testenv.Contains(t, timeline(w.expect(id)), "cancelled: rule 1: dropped")
		w.shows(w.pager)
	}, ruled(bridge.Rule{Text: "^TEST$", Drop: true}))
}

func TestOnlyARecipientThatTheRuleSpellsOutPassesItsGuard(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		submit := func(text, code, responsesTo string) (bridge.Ticket, error) {
			m := fromWard("nurse", text, "")
			m.RedirectTo = bridge.ParseReturn(responsesTo)
			return w.Submit(t.Context(), bridge.Submission{Message: m, AuthorizationCode: code})
		}
		_, err := submit("for chief", "", "")
		testenv.Equal(t, "named in the text", causeOf(err), bridge.WrongCode)
		_, err = submit("FIRE", "", "pageto:chief")
		testenv.Equal(t, "responses to the guarded name", causeOf(err), bridge.Unsupported)
		_, err = submit("for chief", "4711", "")
		testenv.NoError(t, err)
		_, err = submit("FIRE", "", "")
		testenv.NoError(t, err)
		ticket, err := submit("for 5551002", "4711", "")
		testenv.NoError(t, err)
		testenv.Equal(t, "the code passed on", w.Get(ticket.ID).Message.RelayCode, "")
	}, ruled(bridge.Rule{Text: `^for (\w+)`, To: "$1"}, bridge.Rule{Text: "FIRE", To: "chief"}))
}

func TestARecipientThatOnlyARuleKnowsIsJudgedWithTheText(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		probe := func(recipient string) error {
			return w.Vet(t.Context(), bridge.Submission{Message: fromWard(recipient, "", ""), FailLater: true})
		}
		testenv.NoError(t, probe("alerts"))
		testenv.Equal(t, "a name that no rule knows", causeOf(probe("other")), bridge.UnknownRecipient)
		_, err := w.Submit(t.Context(), bridge.Submission{Message: fromWard("alerts", "hello", "")})
		testenv.Equal(t, "a text that no rule matches", causeOf(err), bridge.UnknownRecipient)

		tickets, err := w.SubmitAll(t.Context(), []bridge.Submission{
			{Message: fromWard("alerts", "hello", ""), FailLater: true}, {Message: fromWard("nurse", "hello", ""), FailLater: true},
		})
		testenv.NoError(t, err)
		w.shows(w.pager, "hello")
		testenv.Equal(t, "state", w.Get(tickets[0].ID).State(), bridge.Failed)
		testenv.Equal(t, "cause", w.told(tickets[0].ID, bridge.NoticeFailed)[0].Cause, bridge.UnknownRecipient)
	}, ruled(bridge.Rule{Recipient: "alerts", Text: "FIRE", To: "nurse"}))
}
