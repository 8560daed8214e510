package gateway_test

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/link"
)

func TestIHEsVersionsAreAnsweredInKind(t *testing.T) {
	s := newSite(t, withWard)
	testenv.Equal(t, "version", s.postFile(200, "ihe-version-query.xml").Version, wctp.IHE1)
	testenv.Equal(t, "version", s.postFile(200, "attachment.xml", "wctp-dtd-v1r3", "WCTP-DTD-IHEPCD-PCD06-V1R2").Version, wctp.IHE2)
	s.shows(s.pager, "Bed 4 (Yes)")
}

func TestIHEsSamples(t *testing.T) {
	s := newSite(t)
	post := func(name string) {
		sample, err := os.ReadFile(testenv.Shared(t, "samples", "ihe", name))
		testenv.NoError(t, err)
		testenv.Equal(t, name, codeOf(s.request(http.MethodPost, sample)), 200)
	}
	post("pcd06-v1r1-dialback.xml")
	post("pcd06-v1r2-alert.xml")
	const text = "ICU 12B SpO2 84 Call 4012 (Accept / Reject)"
	s.shows(s.pager, text, text)
	post("pcd06-v1r2-cancel.xml")
	testenv.Equal(t, "cleared", []bool{s.Get(1).Cleared, s.Get(2).Cleared}, []bool{false, true})
}

func alert(sender, text, dialBack string) *wctp.SubmitRequest {
	page := submit(sender, password, "5551001", text)
	page.Control.MessageID, page.Payload.DialBack, page.Payload.Choices = "m1", dialBack, []wctp.Choice{{Text: "Accept"}}
	return page
}

func TestDialBack(t *testing.T) {
	s := newSite(t, func(s *site) { s.version, s.config.Links[0].MaxParts = wctp.IHE1, 1 })
	s.expect(200, alert("alarms", "Bed 4", "4012"))
	s.expect(200, alert("alarms", "Bed 4", "4012\u200b"))
	s.expect(200, alert("alarms", "Bed 4", "4013"))
	s.expect(400, alert("alarms", "Bed 4", strings.Repeat("1", 1025)))
	s.expect(200, alert("alarms", strings.Repeat("asystole ", 20), "4014"))
	s.expect(200, alert("alarms", "Bed 5", "内线4015"))
	s.shows(s.pager, "Bed 4 Call 4012 (Accept)", "Bed 4 Call 4013 (Accept)", strings.Repeat("asystole ", 5)+"...(cut) Call 4014 (Accept)", "Bed 5 (Accept)")
	testenv.Contains(t, s.Get(4).Events[1].Text, "the dial-back number was left out")
}

func TestACarrierGetsTheDialBackNumberInTheText(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.IHE1
	page := alert(pusher, "Bed 4", "4012")
	page.To.ID = "7@other.example"
	e.expect(200, page)
	e.carrier.gets("page Bed 4 Call 4012")
}

func update(sender string, action wctp.UpdateAction) *wctp.SubmitRequestUpdate {
	return &wctp.SubmitRequestUpdate{
		From: wctp.Originator{ID: sender, SecurityCode: password}, To: wctp.Recipient{ID: "5551001"},
		Control: wctp.Control{MessageID: "m2"}, MessageToUpdate: "m1", Action: action,
	}
}

func TestCancelClearsOnlyItsSendersPage(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) {
		e.config.Groups = []bridge.Group{{Name: "icu", Members: []string{"5551001"}, Escalate: &bridge.Escalation{After: time.Hour, To: "chief"}}}
	})
	e.version = wctp.IHE2
	e.pager.Fail(bridge.LinkDown)
	page := alert(poller, "Bed 4", "")
	page.To.ID = "icu"
	e.expect(200, page)
	e.restart()

	forged := update(poller, wctp.UpdateCancel)
	forged.From.SecurityCode = "guess"
	e.expect(402, forged)
	e.expect(504, update(pusher, wctp.UpdateCancel))
	e.expect(504, update("lab@poll.example", wctp.UpdateCancel))
	e.expect(400, update(poller, wctp.UpdateDeescalate))
	testenv.Equal(t, "escalating", e.Get(1).Escalating(), true)

	e.expect(200, update(poller, wctp.UpdateCancel))
	testenv.Eventually(t, "the withdrawal", func() bool { return e.Get(1).State() == bridge.Cancelled })
	testenv.Equal(t, "answer", e.Get(1).Alarm.Answer, "cleared")
	e.fetches(pollFor(0))
}

func TestAnAccountCanHaveItsIDEchoed(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) {
		var err error
		e.pushes.Push, err = link.NewPush(link.PushConfig{URL: e.push.URL, EchoID: true})
		testenv.NoError(t, err)
		e.polls.EchoID = true
	})
	e.version = wctp.IHE2
	e.expect(200, noticed(pusher, "x"))
	e.expect(200, noticed(poller, "x"))
	pushed, _ := e.push.gets("QUEUED")
	testenv.Equal(t, "version", pushed.Version, wctp.IHE2)
	for _, op := range []wctp.Operation{pushed.Operation, ask[*wctp.PollResponse](e.site, pollFor(0)).Messages[0].Operation} {
		status := op.(*wctp.StatusInfo)
		testenv.Equal(t, "ids", []string{status.ResponseTo, status.Control.MessageID}, []string{"m-x", "m-x"})
	}
}

func TestTheTimelineNamesTheLineThatResponsesLack(t *testing.T) {
	s := newSite(t, func(s *site) {
		s.config.Accounts = append(s.config.Accounts, bridge.Account{Name: "alarms.example", Password: password})
	})
	for i, test := range []struct{ sender, want string }{
		{"https://alarms.example/Wctp", `Add push = "https://alarms.example/Wctp" to [account."alarms.example"]`},
		{"icu@alarms.example", `Add push = "URL" or poll = true to [account."alarms.example"]`},
		{"http://Lab.example:81/in", `Add [account."lab.example"] with its networks or password, and push = "http://Lab.example:81/in"`},
	} {
		s.expect(200, alert(test.sender, "Bed 4", ""))
		testenv.Contains(t, s.Get(bridge.ID(i + 1)).Events[0].Text, "responses have nowhere to go", test.want)
	}
}
