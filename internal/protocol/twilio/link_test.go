package twilio

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTheRequest(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		s.Accept(bridge.Message{Recipient: "+1 202-555-0150", Body: bridge.Body{Text: "K+ <6.8> & ça=100%"}, Deadline: time.Now().Add(90 * time.Second)})
		pass(0)
		testenv.Equal(t, "form", s.provider.Sent()[0].Form, url.Values{
			"To": {"+12025550150"}, "From": {"+" + ourNumber}, "Body": {"K+ <6.8> & ça=100%"}, "ValidityPeriod": {"90"},
		})
		for deadline, want := range map[time.Duration]string{time.Second: "6", 24 * time.Hour: "36000"} {
			testenv.Equal(t, "validity", s.link.Load().form(&bridge.Outbound{Deadline: time.Now().Add(deadline)}).Get("ValidityPeriod"), want)
		}
	})
}

func TestWhatTheAPICannotCarry(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		_, err := s.Submit(t.Context(), bridge.Submission{Message: bridge.Message{Recipient: annsPhone, Body: bridge.Body{Data: []byte{1}}}})
		if refusal, _ := errors.AsType[*bridge.Refusal](err); refusal == nil || refusal.Cause != bridge.NoBinary {
			t.Errorf("a binary page got %v", err)
		}
		for _, address := range []string{"911", "07700900123", "12025550123,1", "nurse"} {
			_, err := s.link.Load().Abilities(address)
			testenv.Equal(t, address, fmt.Sprint(err), errNoNumber.Error())
		}
		id, _ := s.send("12025550150", strings.Repeat("word ", 400))
		s.expect(id, bridge.Sent)
		if body := s.provider.Sent()[0].Body; len(body) < 1500 || len(body) > maxBody {
			t.Errorf("%d characters were sent", len(body))
		}
	})
}

func TestEachAnswerHasItsClass(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		coded := func(code string) string { return `{"code": ` + code + `, "message": "Bed 4 to +12025550150"}` }
		for _, c := range []struct {
			status int
			body   string
			class  bridge.Class
			cause  bridge.Cause
		}{
			{401, coded("20003"), bridge.LinkDown, ""},
			{400, coded("21606"), bridge.LinkDown, bridge.Rejected},
			{400, coded("21611"), bridge.LinkDown, ""},
			{403, "<html>Bed 4</html>", bridge.LinkDown, bridge.Rejected},
			{404, coded("20404"), bridge.LinkDown, bridge.Rejected},
			{429, coded("20429"), bridge.LinkDown, ""},
			{307, "", bridge.LinkDown, ""},
			{408, "", bridge.Temporary, ""},
			{400, coded("21211"), bridge.Permanent, bridge.UnknownRecipient},
			{400, coded("21610"), bridge.Permanent, bridge.OptedOut},
			{422, coded(`"21617"`), bridge.Permanent, bridge.TooLong},
			{403, coded("21408"), bridge.Permanent, bridge.Rejected},
			{400, coded("29999"), bridge.Permanent, bridge.Rejected},
			{201, `{"sid": "SM1", "status": "failed", "error_code": "30006"}`, bridge.Permanent, bridge.UnknownRecipient},
			{500, coded("20500"), bridge.Unknown, ""},
			{200, "<html>Log in to the guest network</html>", bridge.Unknown, ""},
			{201, `{"sid": "../../Calls"}`, bridge.Unknown, ""},
		} {
			s.answerWith(func(w http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodPost {
					w.Header().Set("Location", r.URL.Path+"?again")
					w.WriteHeader(c.status)
					_, _ = io.WriteString(w, c.body)
				}
				testenv.Equal(t, "a redirect was followed", r.URL.Query().Has("again"), false)
				return r.Method == http.MethodPost
			})
			_, err := s.link.Load().Send(t.Context(), &bridge.Outbound{Address: "12025550150", Body: bridge.Body{Text: "Bed 4"}})
			got, _ := errors.AsType[*bridge.Error](err)
			if got == nil || got.Class != c.class || got.Cause != c.cause || strings.Contains(got.Error(), "Bed 4") {
				t.Errorf("%d %s: got %#v", c.status, c.body, got)
			}
		}
	})
}

func TestANumberThatTheSourceCannotReachHoldsUpNoOther(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		s.answerWith(func(w http.ResponseWriter, r *http.Request) (abroad bool) {
			if abroad = r.PostFormValue("To") == "+12425550150"; abroad {
				w.WriteHeader(http.StatusBadRequest)
				_, _ = io.WriteString(w, `{"code": 21606}`)
			}
			return abroad
		})
		abroad := s.Page("12425550150", "Bed 3")
		pass(0)
		id := s.Page("12025550150", "Bed 4")
		pass(10 * time.Second)
		s.expect(id, bridge.Sent)
		testenv.Equal(t, "the page that was refused", s.Get(abroad).State(), bridge.Failed)
	})
}

func TestAPageThatCameTooFastIsOfferedAgain(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		calmAt := time.Now().Add(2 * time.Second)
		s.answerWith(func(w http.ResponseWriter, r *http.Request) (tooFast bool) {
			if tooFast = r.Method == http.MethodPost && time.Now().Before(calmAt); tooFast {
				w.WriteHeader(http.StatusTooManyRequests)
			}
			return tooFast
		})
		id := s.Page("12025550150", "Bed 4")
		pass(4 * time.Second)
		d := s.Get(id).Deliveries[0]
		testenv.Equal(t, "delivery", fmt.Sprintln(d.State, d.Attempts, d.PossibleDuplicate, d.SentAt.Sub(calmAt)), "sent 1 false 1s\n")
	})
}

func TestRateCountsSegmentsAndLetsAnAlarmAhead(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		for i := range 5 {
			s.Page(fmt.Sprint(12025550150+i), strings.Repeat("x", 200))
		}
		pass(2500 * time.Millisecond)
		testenv.Equal(t, "pages of two segments", len(s.provider.Sent()), 2)
		s.Accept(bridge.Message{Recipient: annsPhone, Priority: bridge.High, Body: bridge.Body{Text: "Bed 4"}})
		pass(4 * time.Second)
		testenv.Equal(t, "the page after next", s.provider.Sent()[3].Body, "Bed 4")
	}, func(s *site) { s.config.Rate = 1 })
}

func TestALostAnswerIsMadeGoodByTheCallback(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		s.answerWith(func(_ http.ResponseWriter, r *http.Request) bool {
			s.provider.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		})
		id, sid := s.send("12025550150", "Bed 4")
		testenv.Equal(t, "possible duplicate", s.Get(id).Deliveries[0].PossibleDuplicate, true)
		s.answerNormally()
		s.provider.SetStatus(sid, "delivered", 0)
		pass(5 * time.Second)
		s.expect(id, bridge.Delivered, "delivered")
		testenv.Equal(t, "texts", len(s.provider.Sent()), 1)
	}, byCallback)
}

func TestCheckSendsNothing(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		link := s.newLink()
		defer link.api.client.CloseIdleConnections()
		testenv.NoError(t, link.Check(t.Context()))
		link.api.password = "wrong"
		testenv.Equal(t, "wrong password", fmt.Sprint(link.Check(t.Context())), "HTTP 401, error 20003: the login is wrong")
		s.answerWith(func(w http.ResponseWriter, _ *http.Request) bool {
			_, _ = io.WriteString(w, "{}")
			return true
		})
		testenv.Equal(t, "another service", fmt.Sprint(link.Check(t.Context())), errUnreadable.Error())
		testenv.Equal(t, "texts", len(s.provider.Sent()), 0)
	})
}

func TestPollsShowHowTheLinkIsDoing(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		testenv.Equal(t, "at the start", s.status().State, bridge.Up)
		s.answerWith(func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method == http.MethodGet {
				w.WriteHeader(http.StatusBadGateway)
			}
			return r.Method == http.MethodGet
		})
		pass(5 * time.Second)
		testenv.Contains(t, s.status().LastError, "pages go out, but", "HTTP 502")
		id, _ := s.send("12025550150", "Bed 4")
		s.expect(id, bridge.Sent)

		s.unreachable.Store(true)
		s.link.Load().api.client.CloseIdleConnections()
		pass(40 * time.Second)
		testenv.Equal(t, "unreachable", s.status().State, bridge.Down)
		testenv.Contains(t, s.status().LastError, "no route")

		s.unreachable.Store(false)
		s.answerNormally()
		pass(20 * time.Second)
		testenv.Equal(t, "afterwards", s.status().State, bridge.Up)
	})
}

func TestACompatibleProvidersForms(t *testing.T) {
	l, err := readListing([]byte(`{"next_page_uri": "https://elsewhere.invalid/api/laml/Messages?Page=1&PageToken=PA1", "messages": [
		{"sid": "0a059168-ead0-41af-9d1f-343dae832527", "status": "undelivered", "error_code": "30008", "num_segments": 1, "price": 0.005,
			"body": null, "date_sent": null, "date_created": "Sun, 6 Dec 2026 14:30:00 +0100"},
		{"sid": "SM2", "body": 7}]}`))
	testenv.NoError(t, err)
	testenv.Equal(t, "code", l.messages[0].ErrorCode, 30008)
	testenv.Equal(t, "time", l.messages[0].at(), time.Date(2026, 12, 6, 13, 30, 0, 0, time.UTC))
	testenv.Equal(t, "one that cannot be read", l.messages[1].SID, "")
	testenv.Equal(t, "next", l.next, "Page=1&PageToken=PA1")
	testenv.Equal(t, "URL", newAPI(LinkConfig{URL: "https://space.invalid/api/laml/", AccountSID: "p-1"}, nil).messages,
		"https://space.invalid/api/laml/2010-04-01/Accounts/p-1/Messages")
}

func FuzzReadListing(f *testing.F) {
	f.Add([]byte(`{"messages": [{"sid": "SM1", "error_code": "1", "date_sent": "Sun, 20 Dec 2026 14:30:00 +0000"}], "next_page_uri": "/a?b=c#d"}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		l, _ := readListing(body)
		if strings.ContainsAny(l.next, "/#? ") {
			t.Errorf("the next page's query is %q", l.next)
		}
		for _, m := range l.messages {
			if url.PathEscape(m.SID) != m.SID || strings.Contains(m.SID, ".") {
				t.Errorf("an id is %q", m.SID)
			}
		}
	})
}

func TestValidateNamesTheKey(t *testing.T) {
	for settings, key := range map[string]string{
		"url = 'api.example.org'":                           "url",
		"url = 'https://u:sesame@api.example.org'":          "url",
		"url = 'https://api.example.org/2010-04-01'":        "url",
		"account_sid = 'AC1/../x'":                          "account_sid",
		"password = ''":                                     "password",
		"source = ''":                                       "source",
		"source = '07700900123'":                            "source",
		"source = 'St Elsewhere Hospital'":                  "source",
		"public_url = 'https://a_b.example.org'":            "public_url",
		"public_url = 'https://a.example.org?x'":            "public_url",
		"public_url = 'https://a.example.org/v1/callbacks'": "public_url",
		"public_url = 'https://a.example.org'\nuser = 'SK'": "signing_key",
		"signing_key = 'sesame'":                            "signing_key",
		"rate = nan":                                        "rate",
		"window = 101":                                      "window",
	} {
		config := LinkConfig{URL: "http://127.0.0.1:1", AccountSID: "AC1", Password: "sesame", Source: ourNumber}
		_, err := toml.Decode(settings, &config)
		testenv.NoError(t, err)
		if got := config.Validate(); len(got) != 1 || got[0].Key != key || strings.Contains(got[0].Text, "sesame") {
			t.Errorf("%q: got %v, want one problem with %s", settings, got, key)
		}
	}
	warnings := LinkConfig{URL: "http://api.example.org", MessagingService: "MG1"}.Warnings()
	testenv.Contains(t, fmt.Sprint(warnings), "url: the password", "messaging_service: replies and STOP")
}

func TestOnlyANumberHearsReplies(t *testing.T) {
	for source, want := range map[string]string{"+44 7700 900123": "+447700900123 true", "55501": "55501 true", "St Marys": "St Marys false"} {
		config := LinkConfig{Source: source}
		testenv.Equal(t, source, fmt.Sprint(config.from(), " ", config.hearsReplies()), want)
	}
}
