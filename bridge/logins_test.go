package bridge_test

import (
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestFailedLoginsShutOutOnlyTheGuesser(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		reload := func() {
			directory, problems := bridge.NewDirectory(bridge.Config{
				Links:    w.Directory().Links(),
				Accounts: []bridge.Account{{Name: "lab", Password: "right"}, {Name: "icu", Password: "right"}},
			})
			testenv.Equal(t, "problems", problems, nil)
			w.Reload(directory)
		}
		try := func(from, name, password string, want bridge.Cause) {
			t.Helper()
			_, err := w.Directory().Admit(bridge.Caller{Name: name, Password: password, Address: netip.MustParseAddr(from)})
			testenv.Equal(t, "cause", causeOf(err), want)
		}
		reload()
		for range 100 {
			try("192.0.2.1", "lab", "", bridge.WrongPassword)
			try("192.0.2.1", "lab", "stale", bridge.WrongPassword)
		}
		for i := range 9 {
			try("192.0.2.1", "lab", "right", "")
			try("192.0.2.1", "user"+strconv.Itoa(i)+"@LAB", strconv.Itoa(i), bridge.WrongPassword)
		}
		reload()
		try("192.0.2.2", "lab", "right", "")
		try("192.0.2.1", "icu", "right", "")
		pass(5*time.Minute - time.Second)
		try("192.0.2.1", "lab", "right", bridge.TooFast)
		try("192.0.2.1", "lab", "wrong", bridge.TooFast)
		pass(time.Second)
		try("192.0.2.1", "lab", "right", "")
	})
}

func TestWrongCodesShutOutOnlyThatSenderFromThatName(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		try := func(sender, recipient, code string, want bridge.Cause) {
			t.Helper()
			s := bridge.Submission{Message: page(recipient, "x"), AuthorizationCode: code}
			s.Origin.Sender = sender
			testenv.Equal(t, sender+" to "+recipient, causeOf(w.Vet(t.Context(), s)), want)
		}
		for n := range 10 {
			try("mallory", "chief", strconv.Itoa(n), bridge.WrongCode)
		}
		try("mallory", "CHIEF@pager.example.org", "4711", bridge.TooFast)
		try("mallory", "nurse", "1", "")
		try("lab", "chief", "4711", "")

		for n := range 11 {
			err := w.Bind(t.Context(), bridge.Binding{Action: bridge.DeleteAlias, Alias: "desk", Code: strconv.Itoa(n), Account: "mallory"})
			testenv.Equal(t, "alias", causeOf(err) == bridge.TooFast, n == 10)
		}
	})
}
