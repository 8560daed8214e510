package console

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// withRota has the nurse on duty for the first twelve hours of 2000.
func withRota(t *testing.T, test func(*testing.T, *site)) {
	withStaff(t, func(t *testing.T, s *site) {
		s.Reload(bridgetest.Directory(t, s.rotaConfig(directory.Shift{Who: "nurse", Start: time.Now(), End: time.Now().Add(12 * time.Hour)})))
		test(t, s)
	})
}

func (s *site) rotaConfig(shifts ...directory.Shift) bridge.Config {
	config := bridge.Config{
		Links: s.Directory().Links(), Routes: []bridge.Route{{Match: "7???", Links: []string{"pagers"}}},
		Schedules: []directory.Schedule{{Name: "oncall", Fallback: "desk", Shifts: shifts}},
	}
	for i, name := range []string{"nurse", "chief", "desk"} {
		config.Subscribers = append(config.Subscribers, bridge.Subscriber{Name: name, Devices: []bridge.Device{{Link: "pagers", Address: fmt.Sprint(i)}}})
	}
	return config
}

func TestTheAPIOfNamesForwardsAndShifts(t *testing.T) {
	const tomorrow, shift = `"until": "2000-01-02T00:00:00Z"}`, `"start": "2000-01-01T00:00:00Z", "end": "2000-01-01T02:00:00+01:00"}`
	withRota(t, func(t *testing.T, s *site) {
		for _, step := range []struct {
			role          staff.Role
			status        int
			request, body string
			want          string
		}{
			{staff.Clerk, 403, "PUT /api/subscribers/dee", `{"devices": ["pagers:7001"]}`, "role"},
			{staff.Admin, 200, "PUT /api/subscribers/dee", `{"devices": ["pagers:7001"], "authorization_code": "4711", "escalate": {"after": "90s", "to": "chief"}}`, `"authorization_code": "***"`},
			{staff.Clerk, 200, "GET /api/subscribers/DEE", "", `"after": "1m30s"`},
			{staff.Admin, 400, "PUT /api/subscribers/dee", `{"devices": ["pagers:7001"], "auth_code": "1"}`, "auth_code"},
			{staff.Admin, 400, "PUT /api/subscribers/dee", `{"devices": "pagers:7001"}`, "devices cannot be a JSON string"},
			{staff.Admin, 400, "PUT /api/subscribers/dee", "", "it is empty"},
			{staff.Admin, 422, "PUT /api/subscribers/dee", `{"devices": ["fax:1"]}`, "no link"},
			{staff.Admin, 409, "PUT /api/subscribers/nurse", `{"devices": ["pagers:7001"]}`, "files"},
			{staff.Admin, 200, "PUT /api/groups/night", `{"members": ["dee", "oncall"]}`, "dee"},
			{staff.Admin, 409, "DELETE /api/subscribers/dee", "", "group night"},
			{staff.Auditor, 403, "PUT /api/forwards/nurse", `{"to": "dee", ` + tomorrow, "role"},
			{staff.Clerk, 403, "PUT /api/forwards/nurse", `{"to": "7009", ` + tomorrow, "in the directory"},
			{staff.Clerk, 400, "PUT /api/forwards/nurse", `{"to": "dee", "until": "tomorrow"}`, "with its zone"},
			{staff.Clerk, 422, "PUT /api/forwards/nurse", `{"to": "dee"}`, "until when"},
			{staff.Clerk, 404, "PUT /api/forwards/nobody", `{"to": "dee", ` + tomorrow, "no recipient"},
			{staff.Clerk, 200, "PUT /api/forwards/nurse", `{"to": "dee", ` + tomorrow, `"by": "clerk"`},
			{staff.Clerk, 422, "PUT /api/forwards/dee", `{"to": "nurse", ` + tomorrow, "loop"},
			{staff.Auditor, 200, "GET /api/forwards", "", `"to": "dee"`},
			{staff.Auditor, 200, "GET /api/schedules", "", "\"paged\": [\n        \"dee\""},
			{staff.Clerk, 200, "GET /api/directory/oncall", "", "nurse is forwarded to dee"},
			{staff.Clerk, 200, "DELETE /api/forwards/nurse", "", "dee"},
			{staff.Clerk, 404, "GET /api/forwards/nurse", "", "not forwarded"},
			{staff.Clerk, 404, "POST /api/schedules/other/shifts", `{"who": "chief", ` + shift, "no schedule"},
			{staff.Clerk, 200, "POST /api/schedules/oncall/shifts", `{"who": "chief", ` + shift, `"end": "2000-01-01T01:00:00Z"`},
			{staff.Auditor, 200, "GET /api/schedules/oncall?until=2000-01-01T00:30:00Z", "", `"id": "5"`},
			{staff.Auditor, 400, "GET /api/schedules/oncall?until=2002-01-01T00:30:00Z", "", "a year"},
			{staff.Clerk, 200, "DELETE /api/schedules/oncall/shifts/5", "", "chief"},
			{staff.Auditor, 200, "GET /api/audit?user=clerk", "", `"subject": "nurse to dee"`},
			{staff.Auditor, 200, "GET /api/audit?user=clerk", "", `"subject": "oncall to chief"`},
			{staff.Admin, 200, "DELETE /api/groups/night", "", "night"},
			{staff.Admin, 200, "DELETE /api/subscribers/dee", "", "dee"},
			{staff.Admin, 404, "DELETE /api/subscribers/dee", "", "no subscriber"},
		} {
			testenv.Contains(t, s.ask(step.status, step.request, step.body, "Authorization", "Bearer "+string(step.role)+"-token").Body.String(), step.want)
		}
	})
}

func TestAClerkFillsAGapAndForwardsAPager(t *testing.T) {
	withRota(t, func(t *testing.T, s *site) {
		s.console.Zone = time.FixedZone("EST", -5*60*60)
		clerk := s.as(staff.Clerk)
		shown := func() string { return s.ask(200, "GET /schedules", "", clerk...).Body.String() }
		testenv.Contains(t, shown(), "Fri 31 Dec", "19:00–24:00 <strong>now", "Gap: nobody", "1 gap to fill", "start=2000-01-01T07%3a00&amp;end=2000-01-02T00%3a00")
		s.ask(303, "POST /schedules/oncall/shifts", "who=chief&start=2000-01-01T07:00&end=2000-01-07T00:00", clerk...)
		if page := shown(); strings.Contains(page, "to fill") || !strings.Contains(page, "changed by clerk") {
			t.Error(page)
		}
		time.Sleep(time.Hour)
		testenv.Contains(t, shown(), "start=&amp;end=2000-01-01T07%3a00") // what is left of the night
		testenv.Contains(t, s.ask(422, "POST /forwards", "name=nurse&to=%3Cb%3E&until=2000-01-01T07:00", clerk...).Body.String(), `value="&lt;b&gt;"`)
		s.ask(303, "POST /forwards", "name=nurse&to=desk&until=2000-01-01T07:00", clerk...)
		testenv.Contains(t, shown(), "Pages go to <strong><bdi>desk", "Sat 1 Jan 2000 07:00")
		testenv.Equal(t, "until", s.Roster().Directory().Forwards(time.Now())[0].Until, time.Now().Add(11*time.Hour).UTC())
		if page := s.ask(200, "GET /schedules", "", s.as(staff.Auditor)...).Body.String(); strings.Contains(page, `action="/forwards`) {
			t.Error("an auditor is offered a form")
		}
		s.ask(303, "POST /forwards/nurse/end", "", clerk...)
		testenv.Contains(t, shown(), "Nobody is forwarded")
	})
}

func TestTheCalendarAsTheClocksChange(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		zone, err := time.LoadLocation("Europe/Berlin")
		testenv.NoError(t, err)
		night := func(month time.Month, day int) directory.Shift {
			return directory.Shift{Who: "nurse", Start: time.Date(2000, month, day, 19, 0, 0, 0, zone), End: time.Date(2000, month, day+1, 7, 0, 0, 0, zone)}
		}
		s.Reload(bridgetest.Directory(t, s.rotaConfig(night(time.March, 25), night(time.October, 28))))
		for _, first := range []time.Time{time.Date(2000, 3, 25, 0, 0, 0, 0, time.UTC), time.Date(2000, 10, 28, 0, 0, 0, 0, time.UTC)} {
			var slots []string
			for _, day := range weekOf(s.Roster().Directory(), "oncall", first, time.Now().In(zone)).Days[:3] {
				for _, slot := range day.Slots {
					slots = append(slots, fmt.Sprint(day.Label[:3], " ", slot.From, "-", slot.To, slot.Who))
				}
			}
			testenv.Equal(t, "slots", slots, []string{"Sat 00:00-19:00[]", "Sat 19:00-24:00[nurse]", "Sun 00:00-07:00[nurse]", "Sun 07:00-24:00[]", "Mon 00:00-24:00[]"})
		}
	})
}

func TestAnAdminEditsANameInTheConsole(t *testing.T) {
	withRota(t, func(t *testing.T, s *site) {
		admin, name := s.as(staff.Admin), "name="+url.QueryEscape("Bed #4?")
		s.ask(303, "POST /directory/subscriber", name+"&new=1&lines=pagers:7001%0D%0Apagers:7002&code=4711", admin...)
		s.ask(409, "POST /directory/subscriber", name+"&new=1&lines=pagers:7003", admin...)
		form := s.ask(200, "GET /directory/subscriber?"+name, "", admin...).Body.String()
		if testenv.Contains(t, form, "pagers:7001\npagers:7002", `value="***"`); strings.Contains(form, "4711") {
			t.Error("the code is shown")
		}
		path := s.ask(303, "POST /directory/subscriber", name+"&lines=pagers:7001&code=***&suspended=on", admin...).Header().Get("Location")
		testenv.Contains(t, s.ask(200, "GET "+path, "", admin...).Body.String(), "suspended", ">Edit<")
		s.ask(303, "POST /directory/subscriber", name+"&lines=pagers:7001&code=***", admin...)
		testenv.Contains(t, s.ask(200, "GET "+path, "", admin...).Body.String(), "Senders need an authorization code")
		s.ask(303, "POST /directory/subscriber/Bed%20%234%3F/delete", "", admin...)
		s.ask(404, "GET "+path, "", admin...)
	})
}
