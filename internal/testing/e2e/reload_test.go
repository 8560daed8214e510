package e2e

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func (s *server) askToReload(status int, args ...string) string {
	s.t.Helper()
	return command(s.t, status, append([]string{"reload", "--config", s.config}, args...)...)
}

func TestTheReloadCommandNeedsNoConsole(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	s := serve(t, writeConfig(t, "%s", webInput+term.link()+"# more\n"))
	rewrite(t, s.config, "# more", "[subscriber.nurse]\ndevices = ['terminal:5551001']\n[link.spare]\ntype = 'tap'\naddress = '127.0.0.1:1'")
	testenv.Contains(t, s.askToReload(0), "Reloaded.", "link.spare needs a restart")

	rewrite(t, s.config, "devices", "devises")
	testenv.Contains(t, s.askToReload(1, "--json"), `"reloaded":false`, "did you mean devices", "nothing has changed")
	s.page("nurse", "still here")
	term.await(t, "5551001: still here")
	rewrite(t, s.config, "devises", "devices")
	logged := command(t, 0, "audit", "--config", s.config)
	testenv.Equal(t, "reloads in the audit log, and the refused", []int{strings.Count(logged, "reload"), strings.Count(logged, "refused")}, []int{2, 1})
}

func TestARefusedReloadShowsUntilOneTakesEffect(t *testing.T) {
	t.Parallel()
	config := writeConfig(t, "%s", "directory = 'staff.csv'\n[console]\nlisten = '127.0.0.1:0'\n"+newTerminal(t).link()+"# more\n")
	staff := func(rows string) {
		testenv.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(config), "staff.csv"), []byte("name,devices\n"+rows), 0o600))
	}
	staff("")
	s := serve(t, config)
	ask := func(status int, method, path string) string {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), method, "http://"+s.address("console")+path, nil)
		testenv.NoError(t, err)
		response, err := http.DefaultClient.Do(request)
		testenv.NoError(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		testenv.NoError(t, err)
		testenv.Equal(t, path+" "+string(body), response.StatusCode, status)
		return string(body)
	}
	shows := func(verdict, metric string) {
		t.Helper()
		testenv.Contains(t, ask(http.StatusOK, http.MethodGet, "/api/status"), verdict)
		testenv.Contains(t, ask(http.StatusOK, http.MethodGet, "/metrics"), "\npagerbridge_reload_refused "+metric)
	}

	// The guard compares with the directory in force, not with the first.
	staff("nurse,terminal:5551001\n")
	ask(http.StatusOK, http.MethodPost, "/api/reload")
	staff("")
	testenv.Contains(t, ask(http.StatusUnprocessableEntity, http.MethodPost, "/api/reload"), "from 1 to 0")
	testenv.Contains(t, s.askToReload(1), "--force")
	shows("A reload was refused", "1")
	ask(http.StatusBadRequest, http.MethodPost, "/api/reload?force=perhaps")
	s.askToReload(0, "--force")
	shows("Ready for pages", "0")

	rewrite(t, config, "# more", "[unclosed")
	testenv.Contains(t, s.askToReload(1, "--force"), "line ")
	ask(http.StatusUnprocessableEntity, http.MethodPost, "/api/reload?force=true")
	shows("A reload was refused", "1")
}
