package gateway_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// postFile posts a document of testdata/faults/paging, with pairs of old and new text replaced.
func (s *site) postFile(want wctp.Code, name string, pairs ...string) *wctp.Document {
	s.t.Helper()
	content, err := os.ReadFile("../../testdata/faults/paging/" + name)
	testenv.NoError(s.t, err)
	answer := s.request(http.MethodPost, []byte(strings.NewReplacer(pairs...).Replace(string(content))))
	testenv.Equal(s.t, name, codeOf(answer), want)
	return answer
}

func withWard(s *site) {
	s.config.Accounts = append(s.config.Accounts, bridge.Account{Name: "ward.example", Password: "secret", Poll: true})
	s.config.Routes = append(s.config.Routes, bridge.Route{Match: "1202*", Links: []string{"twoway"}})
}

func TestAttachmentsAndLooseOrEmptyChoicesCostNoPage(t *testing.T) {
	s := newSite(t, withWard)
	s.postFile(200, "attachment.xml")
	s.postFile(200, "loose-sendchoice.xml")
	s.shows(s.pager, "Bed 4 (Yes)", "Bed 4 (Yes / Talk)")
	s.postFile(200, "empty-choice.xml")
	s.shows(s.twoWay, "Bed 4")
	testenv.Equal(t, "choices", s.twoWay.Taken()[0].Message.Body.Choices, nil)
}

func TestAnotherTransactionIDIsANewPage(t *testing.T) {
	s := newSite(t, withWard)
	for _, file := range []string{"reminder-1.xml", "reminder-2.xml", "reminder-2.xml"} {
		s.postFile(200, file)
	}
	s.shows(s.pager, "Bed 4", "Bed 4")
}

func TestAReceiptWrappedInAConfirmation(t *testing.T) {
	s := newSite(t, withWard)
	s.postFile(200, "reminder-1.xml", `transactionID="t1"`, `notifyWhenQueued="true"`)
	poll := &wctp.PollForMessages{PollerID: "ward.example", SecurityCode: "secret"}
	testenv.Equal(t, "waiting", s.fetches(poll, "QUEUED"), []wctp.Receipt{{SequenceNo: "100001"}})
	s.postFile(200, "wrapped-receipt.xml", `Success successCode="200"`, `Failure errorCode="604"`)
	s.fetches(poll, "QUEUED")
	s.postFile(200, "wrapped-receipt.xml")
	s.fetches(poll)
}

func TestAPollerThatIsTooFastIsToldHowLongToWait(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.polls.PollInterval = time.Minute })
	e.version = wctp.V13
	e.fetches(pollFor(1))
	answer := ask[*wctp.PollResponse](e.site, pollFor(1))
	testenv.Equal(t, "code", answer.Failure.Code, wctp.CodePollRateExceeded)
	testenv.Equal(t, "wait", answer.MinNextPoll, time.Minute)
	e.validate()
}

func TestNewsThatNamesItsPageInMessageID(t *testing.T) {
	const placeholder, sender, credentials = "ID-THE-BRIDGE-SENT", `senderID="far"`, `senderID="far" securityCode="carrier's own"`
	e := newEnterprise(t)
	page := transient("7@other.example", "Bed 4")
	page.Control.NotifyDelivered = true
	query := e.send(page)
	sent, _ := e.carrier.gets("page Bed 4")
	header := answerTo(sent, "carrier's own")
	token := header.ResponseTo

	e.postFile(504, "status-by-messageid.xml", sender, credentials)
	e.postFile(402, "status-by-messageid.xml", placeholder, token)
	e.hears(query)
	e.postFile(200, "status-by-messageid.xml", placeholder, token, sender, credentials)
	e.hears(query, "DELIVERED")

	// These replies all have one messageID, and none is a repeat.
	header.ResponseTo, header.Control.MessageID = "the carrier's own id", token
	for _, text := range []string{"No", "Yes", "No"} {
		e.expect(200, &wctp.MessageReply{ResponseHeader: header, Payload: wctp.Payload{Text: text}})
	}
	e.hears(query, "DELIVERED", "reply No", "reply Yes", "reply No")
}

func TestTheLogSaysWhyADocumentCannotBeRead(t *testing.T) {
	s := newSite(t)
	s.postFile(301, "reminder-1.xml", "</wctp-Payload>", "</wctp-Load>")
	testenv.Contains(t, s.Logged(), `code=301 reason="line 5, column 59: this end tag does not match the open element"`)
}

// status returns the HTTP status of a request that need not be WCTP.
func (s *site) status(method, path, contentType, body string) int {
	request, recorder := httptest.NewRequestWithContext(s.t.Context(), method, path, strings.NewReader(body)), httptest.NewRecorder()
	request.RemoteAddr = s.from
	request.Header.Set("Content-Type", contentType)
	s.gateway.ServeHTTP(recorder, request)
	return recorder.Code
}

func TestAWebhookIsToldThatItPagedNobody(t *testing.T) {
	s := newSite(t)
	page, err := (&wctp.Document{Operation: transient("5551001", "{Bed 4}")}).Marshal()
	testenv.NoError(t, err)
	for _, c := range []struct {
		contentType, body string
		want              int
	}{
		{"application/json", `{"alerts":[{"labels":{"ward":"Bed 4, 39 °C"}}]}`, 400},
		{"text/plain", "\uFEFF\n [1]", 400},
		{"application/json", "", 400},
		{"application/json", `{"a":"` + strings.Repeat("a", wctp.MaxDocumentSize), 400},
		{"application/json", string(page), 200},
		{"text/xml", "<", 200},
	} {
		testenv.Equal(t, c.body[:min(20, len(c.body))], s.status(http.MethodPost, "/", c.contentType, c.body), c.want)
	}
	s.shows(s.pager, "{Bed 4}")
	testenv.Contains(t, s.Logged(), "the body is JSON")
	testenv.Equal(t, "text in the log", strings.Contains(s.Logged(), "Bed 4"), false)
}

func TestHealthzIsTheTrueHealth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t)
		synctest.Wait()
		testenv.Equal(t, "while well", s.status(http.MethodGet, "/healthz", "", ""), 200)
		s.Crash()
		time.Sleep(time.Second)
		testenv.Equal(t, "with no store", s.status(http.MethodGet, "/healthz", "", ""), 503)
		testenv.Equal(t, "behind a proxy's path", s.status(http.MethodHead, "/wctp/healthz", "", ""), 503)
	})
}
