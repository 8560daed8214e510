package bridge_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// mostReplies is how many replies in words one device may send to one page.
const mostReplies = 100

func TestOneMembersRepliesDoNotCloseThePageToAnother(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.ask(question("team", "x"))
		reply := func(member int, text string) error {
			return w.phone.Reporter().Reply(t.Context(), bridge.Reply{Token: w.phone.Taken()[member].Token, Body: bridge.Body{Text: text}})
		}
		for range mostReplies {
			testenv.NoError(t, reply(0, "hm"))
		}
		testenv.Equal(t, "one more", causeOf(reply(0, "hm")), bridge.Closed)
		testenv.NoError(t, reply(0, "2"))
		testenv.NoError(t, reply(1, "hm"))
	}, teams, func(w *world) { w.phone.Can.Replies = bridge.ByToken })
}

func TestTextsPastTheLimitGoToTheInbox(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page(nursePhone, "x"))
		for range mostReplies {
			w.text(nursePhone, "hm")
		}
		w.text(nursePhone, "one more")
		testenv.Equal(t, "replies", strings.Count(timeline(w.Get(id)), "reply:"), mostReplies)
		w.shows(w.pager, "From 12025550123: one more")
	}, func(w *world) { w.config.Links[1].Inbox = "5551009" })
}

func TestAReplyToTheFirstPartDoesNotDropTheRest(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
			if strings.HasPrefix(p.Body.Text, "(2/") {
				return bridge.Result{}, &bridge.Error{Text: "busy"}
			}
			return bridge.Result{}, nil
		})
		id := w.ask(page("5551002", "give 150 mg but not to bed 4"))
		testenv.NoError(t, w.pager.Reporter().Reply(t.Context(), bridge.Reply{Token: w.pager.Taken()[0].Token, Body: bridge.Body{Text: "ok"}}))
		w.told(id, bridge.Replied)
		w.pager.Answer(nil)
		pass(time.Minute)
		w.shows(w.pager, "(1/2) give 150 mg but", "(2/2) not to bed 4")
	}, func(w *world) { w.pager.Can.Replies, w.pager.Can.MaxLength = bridge.Relayed, 22 })
}

func TestAFailureAlwaysHasAReason(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page(nursePhone, "7"))
		w.report(bridge.Failed, nursePhone, "7")
		testenv.Contains(t, w.told(id, bridge.NoticeFailed)[0].Reason, "not delivered")
	}, idsFromText)
}
