package console

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/optout"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func (s *site) textFrom(phone, text string) {
	s.t.Helper()
	testenv.NoError(s.t, s.phones.Reporter().Reply(s.t.Context(), bridge.Reply{From: phone, Body: bridge.Body{Text: text}}))
}

func TestOptOutsAreListedAndLifted(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		page := func(text string) bridge.State {
			path := s.ask(303, "POST /send", "recipient=chief&text="+text).Header().Get("Location")
			return getJSON[view.MessageDetail](s, "/api"+path).State
		}
		testenv.Contains(t, s.get("/opt-outs"), "No phone has opted out")
		s.textFrom("1202", "STOP")
		s.textFrom("4420", "STOP")
		testenv.Equal(t, "a page to it", page("Refused"), bridge.Failed)
		testenv.Contains(t, s.get("/opt-outs"), "/opt-outs/1202/lift", "/opt-outs/4420/lift")
		testenv.Equal(t, "found", getJSON[optout.List](s, "/api/opt-outs?q=%2B44").Phones, []optout.Phone{{Address: "4420", Since: time.Now()}})

		s.ask(403, "POST /opt-outs/1202/lift", "", "Sec-Fetch-Site", "cross-site")
		s.ask(404, "GET /opt-outs/1202/lift", "")
		s.ask(303, "POST /opt-outs/1202/lift", "")
		testenv.Contains(t, s.ask(200, "POST /api/opt-outs/+44-20/lift", "").Body.String(), `"address": "4420"`)
		testenv.Contains(t, s.ask(422, "POST /api/opt-outs/1202/lift", "").Body.String(), "has not opted out")
		testenv.Contains(t, s.get("/api/opt-outs"), `"opt_outs": []`)
		testenv.Contains(t, s.Logged(), `msg="opt-out lifted" address=1202 by="the operator at 192.0.2.1"`)
		testenv.Equal(t, "a page afterwards", page("Again"), bridge.Sent)
	})
}

func TestAlarmsAndOptOutsNeedThePassword(t *testing.T) {
	withSite(t, "hunter2", func(_ *testing.T, s *site) {
		s.textFrom("1202", "STOP")
		for request, status := range map[string]int{
			"GET /alarms": 303, "GET /opt-outs": 303, "POST /opt-outs/1202/lift": 303,
			"GET /api/alarms": 401, "GET /api/opt-outs": 401, "POST /api/opt-outs/1202/lift": 401,
		} {
			s.ask(status, request, "")
		}
		s.ask(200, "POST /api/opt-outs/1202/lift", "", "Authorization", "Bearer hunter2")
	})
}
