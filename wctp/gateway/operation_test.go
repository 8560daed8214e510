package gateway_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestSendMsgMulti(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.V12
	multi := &wctp.SendMsgMulti{
		From: wctp.Originator{ID: poller, SecurityCode: password}, To: []wctp.Recipient{{ID: "5551001"}, {ID: "nobody"}, {ID: "chief"}, {ID: device}},
		Control: wctp.Control{MessageID: "m", NotifyQueued: true}, Payload: wctp.Payload{Text: "Drill"}, AllRecipientsRequired: true,
	}
	e.expect(403, multi)
	e.fetches(pollFor(0))

	multi.AllRecipientsRequired = false
	answer := ask[*wctp.SendMsgMultiResponse](e.site, multi)
	testenv.Equal(t, "counts and codes", []int{answer.MaxRecipients, answer.ValidRecipients, answer.InvalidRecipients, int(answer.Failed[0].Code), int(answer.Failed[1].Code)},
		[]int{1000, 2, 2, 403, 404})
	e.expect(200, multi)
	e.fetches(pollFor(0), "QUEUED", "QUEUED")
	e.shows(e.pager, "Drill")
	e.shows(e.twoWay, "Drill")
	multi.From.SecurityCode = "wrong"
	e.expect(402, multi)
	e.validate()
}

func TestLookupSubscriber(t *testing.T) {
	e := newEnterprise(t)
	lookup := &wctp.LookupSubscriber{From: wctp.Originator{ID: "ward"}, To: wctp.Recipient{ID: "5551001"}, MessageID: "q"}
	testenv.Equal(t, "with no way back", ask[*wctp.LookupResponse](e.site, lookup), &wctp.LookupResponse{
		From: wctp.Originator{ID: "5551001"}, To: wctp.Recipient{ID: "ward"}, ResponseTo: "q", MaxMessageLength: 80,
	})
	lookup.From = wctp.Originator{ID: poller, SecurityCode: password}
	e.expect(200, lookup)
	e.fetches(pollFor(0, e.fetches(pollFor(0), "LookupResponse")...))
	for recipient, code := range map[string]wctp.Code{"nobody": 403, "chief": 404} {
		lookup.To.ID = recipient
		e.expect(code, lookup)
	}
	testenv.Equal(t, "pages", e.pager.Attempts(), 0)
	e.validate()
}

func TestDeviceLocation(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.V13
	where := func(sender, recipient string) *wctp.DeviceLocation {
		return &wctp.DeviceLocation{From: wctp.Originator{ID: sender, SecurityCode: password}, To: wctp.Recipient{ID: recipient}, MessageID: "q"}
	}
	want := wctp.Location{Status: wctp.LocationNoAltitude, Latitude: "38.9", Longitude: "-77.04"}
	e.expect(401, where("ward", "tech"))
	testenv.Equal(t, "at once", ask[*wctp.DeviceLocationResponse](e.site, where(poller, "tech")).Location, want)
	testenv.Equal(t, "unrecorded", ask[*wctp.DeviceLocationResponse](e.site, where(poller, "5551001")).Location.Status, wctp.LocationInvalid)
	e.expect(200, where(pusher, device))
	sent, _ := e.push.gets("DeviceLocationResponse")
	testenv.Equal(t, "pushed", sent.Operation.(*wctp.DeviceLocationResponse).Location, want)
	e.validate()
}

func TestVersionQueryAndGET(t *testing.T) {
	e := newEnterprise(t)
	e.from = outside
	want := []wctp.DTDSupport{
		{Name: "wctp-dtd-ihepcd-pcd06-v1r2"}, {Name: "wctp-dtd-ihepcd-pcd06-v1r1"},
		{Name: "wctp-dtd-v1r3"}, {Name: "wctp-dtd-v1r2"}, {Name: "wctp-dtd-v1r1"}, {Name: "1.0"},
	}
	for e.version = wctp.V11; e.version <= wctp.V13; e.version++ {
		answer := ask[*wctp.VersionResponse](e.site, &wctp.VersionQuery{Inquirer: "ward"})
		testenv.Equal(t, "DTDs", answer.DTDs, want)
		testenv.Equal(t, "parties", []string{answer.Inquirer, answer.Responder}, []string{"ward", "carrier.example"})
	}
	testenv.Equal(t, "GET", e.request(http.MethodGet, nil).Operation.(*wctp.VersionResponse).DTDs, want)
	e.validate()

	serve := func(method, path string, status int) string {
		recorder := httptest.NewRecorder()
		e.gateway.ServeHTTP(recorder, httptest.NewRequestWithContext(t.Context(), method, path, nil))
		testenv.Equal(t, method+" "+path, recorder.Code, status)
		return recorder.Body.String()
	}
	testenv.Contains(t, serve(http.MethodGet, "/held/"+locationToken, 200), "38.9 -77.04", "<ROOM>412</ROOM>")
	serve(http.MethodGet, "/held/tech", 404)
	serve(http.MethodGet, "/held/", 404)
	serve(http.MethodPut, "/wctp", 405)
}

func TestDisabledAndHastySenders(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.polls.Disabled, e.pushes.Rate = true, 0.001 })
	e.expect(503, submit(poller, password, device, "x"))
	e.expect(503, pollFor(0))
	e.expect(200, submit(pusher, password, device, "x"))
	for range 10 {
		e.expect(602, submit(pusher, password, device, "y"))
	}
	e.expect(603, submit(pusher, password, device, "y"))
	e.expect(200, submit("ward", "", device, "z"))
	e.shows(e.twoWay, "x", "z")
	e.validate()
}

func TestAMissedDeadlineIs501(t *testing.T) {
	e := newEnterprise(t)
	e.pager.Fail(bridge.LinkDown)
	page := transient("5551001", "x")
	page.Control.DeliverBefore = time.Now().Add(2 * time.Second)
	e.hears(e.send(page), "failure 501")
}

func TestChoicesReachAOneWayPagerAsText(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.V13
	page := noticed(pusher, "Bed 4")
	page.To.ID, page.Payload.Choices = "5551001", []wctp.Choice{{Text: "Accept", Reply: "A"}, {Text: "Busy", Reply: "B"}}
	e.expect(200, page)
	e.shows(e.pager, "Bed 4 (Accept / Busy)")
}
