package gateway_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestEachVersionIsAnsweredInKind(t *testing.T) {
	for version := wctp.V10; version <= wctp.V13; version++ {
		t.Run(version.String(), func(t *testing.T) {
			s := newSite(t)
			s.version = version
			s.expect(200, submit("ward", "", "5551001@carrier.example", "5 µg"))
			page := transient("5551002", "Room 12")
			page.Control.NotifyQueued = true
			query := s.send(page)
			s.shows(s.pager, "5 ug", "Room 12")
			s.hears(query, "QUEUED")

			s.pager.Fail(bridge.Permanent)
			s.hears(s.send(transient("5551002", "Room 13")), "failure 500")
			query.TrackingNumber = "5580"
			s.expect(504, query)
			s.validate()
		})
	}
}

func TestCodes(t *testing.T) {
	s := newSite(t)
	s.version, s.from = wctp.V13, outside
	s.expect(401, submit("stranger", "testpass", "5551001", "x"))
	s.expect(402, submit("testuser", "wrong", "5551001", "x"))
	s.expect(200, submit("nurse@testuser", "testpass", "5551001", "x"))
	s.from = inside
	s.expect(402, submit("testuser", "", "5551001", "x"))

	now := time.Now()
	uncut := func(p *wctp.SubmitRequest) {
		p.Payload.Text, p.Control.NoTruncation = strings.Repeat("long ", 99), true
	}
	for _, test := range []struct {
		version wctp.Version
		code    wctp.Code
		change  func(*wctp.SubmitRequest)
	}{
		{wctp.V13, 403, func(p *wctp.SubmitRequest) { p.To.ID = "nobody" }},
		{wctp.V13, 403, func(p *wctp.SubmitRequest) { p.To.ID = "555!" }},
		{wctp.V13, 404, func(p *wctp.SubmitRequest) { p.To = wctp.Recipient{ID: "chief", AuthorizationCode: "1"} }},
		{wctp.V13, 200, func(p *wctp.SubmitRequest) { p.To = wctp.Recipient{ID: "chief", AuthorizationCode: "4711"} }},
		{wctp.V13, 406, func(p *wctp.SubmitRequest) {
			p.Control.DeliverAfter, p.Control.DeliverBefore = now.Add(time.Hour), now.Add(time.Minute)
		}},
		{wctp.V13, 407, func(p *wctp.SubmitRequest) { p.Control.DeliverAfter = now.AddDate(5, 0, 0) }},
		{wctp.V13, 408, func(p *wctp.SubmitRequest) { p.Control.DeliverBefore = now.Add(-time.Minute) }},
		{wctp.V13, 411, uncut},
		{wctp.V10, 400, uncut},
		{wctp.V13, 430, func(p *wctp.SubmitRequest) { p.Payload = wctp.Payload{Data: []byte{0, 1}} }},
	} {
		page := submit("ward", "", "5551001", "x")
		test.change(page)
		s.version = test.version
		s.expect(test.code, page)
	}
	s.expect(300, &wctp.Confirmation{})

	for body, want := range map[string]wctp.Code{
		"":                                     301,
		"\x00\x01binary":                       301,
		strings.Repeat(" ", 1<<20+1):           301,
		`<wctp-Operation><wctp-SubmitRequest>`: 301,
		`<wctp-Operation><wctp-SubmitRequest/></wctp-Operation>`:                 302,
		`<wctp-Operation wctpVersion="9.9"><wctp-ClientQuery/></wctp-Operation>`: 303,
	} {
		testenv.Equal(t, "code", codeOf(s.request(http.MethodPost, []byte(body))), want)
	}

	testenv.NoError(t, s.Store.Close())
	s.expect(604, submit("ward", "", "5551001", "y"))
	s.validate()
}

func TestAHostsMiscInfoIsNoPassword(t *testing.T) {
	s := newSite(t)
	page := submit("testuser", "", "5551001", "x")
	for _, page.From.MiscInfo = range append(strings.Split("abcdefghijkl", ""), "testpass") {
		s.expect(402, page)
	}
	client := transient("5551001", "y")
	client.From = wctp.Originator{ID: "testuser", MiscInfo: "testpass"}
	s.expect(200, client)
}

func TestARepeatGetsTheFirstTrackingNumber(t *testing.T) {
	s := newSite(t)
	first := ask[*wctp.Confirmation](s, submit("ward", "", "5551001", "x")).Success.Detail
	second := ask[*wctp.Confirmation](s, submit("ward", "", "5551001", "x")).Success.Detail
	testenv.Contains(t, second, "not paged again", first[len(first)-16:])
}
