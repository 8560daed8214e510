package console

import (
	"net/http"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestSilenceAndTheProcessesTroublesAreInTheVerdict(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Inputs = func() []view.InputStatus {
			return []view.InputStatus{{Name: "ward4", Silent: true, SilentSince: time.Now().Add(-12 * time.Minute)}}
		}
		s.console.Troubles = func() view.Troubles {
			return view.Troubles{WatchFault: "desk cannot be paged", RefusedReload: &view.ReloadRefusal{At: time.Now(), Mistakes: []string{"a.toml: <one>", "two"}}}
		}
		testenv.Equal(t, "verdict", getJSON[status](s, "/api/status").Verdict, verdict{levelCritical, "An input is silent", []string{
			"Input ward4 has been silent for 12 min.",
			"The bridge cannot tell of its own faults, because desk cannot be paged.",
			"A reload was refused 0 s ago, so the earlier configuration is in force. a.toml: <one>. The log has 1 more mistake.",
		}})
		testenv.Contains(t, s.get("/"), "Nothing heard for 12 min", "&lt;one&gt;")
	})
}

func TestTheAPIReloadsByForceOnlyWhenAsked(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Reload = func(force bool) view.ReloadOutcome { return view.ReloadOutcome{Reloaded: force} }
		s.ask(http.StatusUnprocessableEntity, "POST /api/reload", "")
		s.ask(http.StatusOK, "POST /api/reload?force=true", "")
		testenv.Equal(t, "the log", s.entries(""), []string{"operator reload refused", "operator reload force"})
	})
}
