package console

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func (s *site) found(query string) (ids []bridge.ID) {
	s.t.Helper()
	for _, m := range getJSON[results](s, "/api/messages?"+query).Messages {
		ids = append(ids, m.ID)
	}
	return ids
}

// failFor has the pagers refuse one address for good.
func (s *site) failFor(address string) {
	s.pagers.Answer(func(_ context.Context, out *bridge.Outbound) (bridge.Result, error) {
		if out.Address == address {
			return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Text: "no such pager"}
		}
		return bridge.Result{}, nil
	})
}

func (s *site) sendAs(account, recipient, text string) bridge.ID {
	s.t.Helper()
	return s.Accept(bridge.Message{Origin: bridge.Origin{Account: account, Sender: "lab"}, Recipient: recipient, Body: bridge.Body{Text: text}})
}

func TestSearchByTextAccountAnswerAndWhoWasPaged(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.failFor("7003")
		plain := s.sendAs("lab", "nurse", "Frau Müller, Große Straße\n100% done")
		escalated := s.sendAs("Ward", "team", "Bed 4")
		group := s.sendAs("", "porters", "bed 5")
		time.Sleep(90 * time.Second)
		testenv.NoError(t, s.Acknowledge(t.Context(), group, "kim"))
		time.Sleep(5 * time.Minute)
		for query, want := range map[string][]bridge.ID{
			"text=BED": {group, escalated}, "text=M%C3%9CLLER": {plain}, "text=mu%CC%88ller": {plain}, "text=STRASSE+100%25": {plain}, "text=b_d": nil,
			"account=ward": {escalated}, "account=LAB": {plain}, "answer=accepted": {group}, "answer=Unanswered": {escalated}, "answer=awaited": nil,
			"recipient=chief": {escalated}, "recipient=nurse": {group, escalated, plain}, "recipient=70-11": {group}, "recipient=nurse@elsewhere": nil,
			"state=failed": {group}, "state=failed&recipient=chief": nil, "recipient=nurse&text=bed&limit=1": {group},
		} {
			testenv.Equal(t, query, s.found(query), want)
		}
		s.failFor("")
		testenv.NoError(t, s.Retry(t.Context(), group, "kim"))
		testenv.Equal(t, "failed, once retried", s.found("state=failed"), nil)

		testenv.Equal(t, "ignored", getJSON[results](s, "/api/messages?q=bed&text=bed&Sender=x").Ignored, []string{"Sender", "q"})
		testenv.Contains(t, s.ask(400, "GET /api/messages?answer=maybe", "").Body.String(), "answer: ", "unanswered")
		testenv.Equal(t, "a scan refreshes itself", strings.Contains(s.get("/messages?text=bed"), "data-live"), false)
	})
}

func TestPagesReadTimesInTheZoneAndTheAPIInUTC(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Zone = time.FixedZone("EST", -5*3600)
		id := s.Page("nurse", "at midnight UTC")
		testenv.Equal(t, "API", s.found("since=1999-12-31T19:01"), []bridge.ID{id})
		testenv.Contains(t, s.get("/messages?since=1999-12-31T19:01"), "Nothing matches")
		testenv.Contains(t, s.get("/messages?since=1h"), "at midnight UTC", `type="datetime-local" name="since" value="1999-12-31T18:00"`)
		testenv.Contains(t, s.get("/messages.csv"), "1999-12-31T19:00:00-05:00")
		testenv.Contains(t, s.get("/api/messages.csv"), "2000-01-01T00:00:00Z")
	})
}

func TestRefusedSubmissionsAreListed(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		testenv.Contains(t, s.get("/refused"), "Nothing has been refused")
		for _, recipient := range []string{"chief", "<b>"} {
			m := bridge.Message{Origin: bridge.Origin{Input: "web", Sender: "lab"}, Recipient: recipient, Body: bridge.Body{Text: "x"}}
			_, err := s.Submit(t.Context(), bridge.Submission{Message: m})
			testenv.Equal(t, "refused", err != nil, true)
			time.Sleep(2 * time.Second)
		}
		list := getJSON[refusedList](s, "/api/refused?limit=1&input=WEB&x=1")
		testenv.Equal(t, "the latest, and the rest", []any{list.Entries[0].Cause, list.More, list.Ignored}, []any{bridge.UnknownRecipient, 1, []string{"x"}})
		testenv.Equal(t, "by recipient", getJSON[refusedList](s, "/api/refused?recipient=chief").Entries[0].Cause, bridge.WrongCode)
		testenv.Contains(t, s.get("/refused"), "&lt;b&gt;", "needs its authorization code")
		s.ask(400, "GET /refused?until=soon", "")
	})
}
