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
