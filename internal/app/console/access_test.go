package console

import (
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestPasswordGuardsAllButHealth(t *testing.T) {
	withSite(t, "hunter2", func(t *testing.T, s *site) {
		for _, request := range []string{"GET /", "GET /messages", "GET /messages/1", "GET /messages.csv", "GET /directory", "POST /send", "POST /links/pagers/pause"} {
			testenv.Contains(t, s.ask(303, request, "").Header().Get("Location"), "/login?")
		}
		for _, request := range []string{"GET /metrics", "GET /api/links", "GET /api/messages.csv"} {
			s.ask(401, request, "")
			s.ask(401, request, "", "Authorization", "Bearer wrong")
			s.ask(200, request, "", "Authorization", "Bearer hunter2")
			s.ask(200, request, "", "Authorization", "Basic b3A6aHVudGVyMg==")
		}
		testenv.Equal(t, "health", s.get("/healthz"), "ok\n")
		s.get("/static/console.css")
		s.get("/login")
	})
}

func TestLoginAndLogout(t *testing.T) {
	withSite(t, "hunter2", func(t *testing.T, s *site) {
		login := func(next, want string) string {
			answer := s.ask(303, "POST https://pager.example/login", "password=hunter2&next="+next)
			testenv.Equal(t, "after login", answer.Header().Get("Location"), want)
			testenv.Contains(t, answer.Header().Get("Set-Cookie"), "HttpOnly", "Secure", "SameSite=Lax")
			cookie, _, _ := strings.Cut(answer.Header().Get("Set-Cookie"), ";")
			return cookie
		}
		for _, elsewhere := range []string{"//other.example", "https://other.example", `/\other.example`, "/%09/other.example"} {
			login(elsewhere, "/")
		}
		first, second := login("/send", "/send"), login("", "/")
		s.ask(200, "GET /", "", "Cookie", first)
		s.ask(303, "POST /logout", "", "Cookie", first)
		s.ask(303, "GET /", "", "Cookie", first)
		s.ask(200, "GET /", "", "Cookie", second)
	})
}

func TestWrongPasswordsAreSlowed(t *testing.T) {
	withSite(t, "hunter2", func(t *testing.T, s *site) {
		for range freeFailures {
			s.ask(401, "POST /login", "password=hunter3")
		}
		s.ask(429, "POST /login", "password=hunter2")
		time.Sleep(time.Second)
		s.ask(401, "GET /metrics", "", "Authorization", "Bearer hunter3")
		testenv.Equal(t, "wait", s.ask(429, "POST /login", "password=hunter2").Header().Get("Retry-After"), "2")
		time.Sleep(2 * time.Second)
		s.ask(303, "POST /login", "password=hunter2")
		testenv.Contains(t, s.Logged(), `msg="login failed" address=192.0.2.1`)
		testenv.Equal(t, "a password is logged", strings.Contains(s.Logged(), "hunter"), false)
	})
}

func TestThrottleIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var slow throttle
		address := netip.MustParseAddr("10.0.0.0")
		for range maxThrottled + 100 {
			address = address.Next()
			slow.attempt(address, false)
		}
		testenv.Equal(t, "entries", len(slow.failed), maxThrottled+1)
		testenv.Equal(t, "a newcomer's wait", slow.attempt(address.Next(), false), time.Second)
		time.Sleep(forgetAfter + time.Second)
		slow.attempt(address, false)
		testenv.Equal(t, "entries later", len(slow.failed), 1)
	})
}

func TestOtherSitesAreRefused(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		for host, status := range map[string]int{"localhost": 200, "127.0.0.1:9": 200, "[::1]:9": 200, "other.example": 403, "localhost.other.example": 403} {
			s.ask(status, "GET http://"+host+"/api/messages", "")
		}
		s.ask(403, "POST /send", "recipient=nurse&text=x", "Sec-Fetch-Site", "cross-site")
		s.ask(403, "POST /api/messages", `{"recipient":"nurse","text":"x"}`, "Origin", "http://other.example")
		testenv.Equal(t, "attempts", s.pagers.Attempts(), 0)
		testenv.Contains(t, s.ask(200, "GET /", "").Header().Get("Content-Security-Policy"), "default-src 'none'")
	})
}
