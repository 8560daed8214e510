package gateway_test

import (
	"net/http"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestOnlyKnownSendersAreSignsOfLife(t *testing.T) {
	s := newSite(t)
	s.version = wctp.V13
	heard := func(from string, op wctp.Operation) bool {
		s.open()
		if s.from = from; op == nil {
			s.request(http.MethodGet, nil)
		} else {
			s.post(op)
		}
		return !s.gateway.LastHeard().IsZero()
	}
	testenv.Equal(t, "a GET", heard(inside, nil), false)
	testenv.Equal(t, "a stranger's query", heard(outside, &wctp.VersionQuery{Inquirer: "x"}), false)
	testenv.Equal(t, "a listed sender's query", heard(inside, &wctp.VersionQuery{Inquirer: "x"}), true)
	testenv.Equal(t, "a wrong password", heard(outside, &wctp.PollForMessages{PollerID: "testuser", SecurityCode: "wrong"}), false)
	testenv.Equal(t, "a poll", heard(outside, &wctp.PollForMessages{PollerID: "testuser", SecurityCode: "testpass"}), true)
}
