package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// snppLink is the table for a link to another bridge's SNPP input, and a route to it for 5553???.
// Put it before any route for 555????.
func snppLink(beyond *server) string {
	return fmt.Sprintf("[link.snpp]\ntype = 'snpp'\naddress = %q\n[[route]]\nmatch = '5553???'\nlinks = ['snpp']\n", beyond.address("snpp"))
}

// poolLink is terminal.link with a line to each address.
func poolLink(addresses ...string) string {
	return "[link.terminal]\ntype = 'tap'\nlines = [{ address = '" + strings.Join(addresses, "' }, { address = '") + "' }]\n" +
		"[[route]]\nmatch = '555????'\nlinks = ['terminal']\n"
}

func TestAPoolWithADeadLineBehindAnSNPPLink(t *testing.T) {
	t.Parallel()
	dead, live := newTerminal(t), newTerminal(t)
	dead.SwitchOff()
	config := writeConfig(t, "[console]\nlisten = '127.0.0.1:0'\n"+wardInputs+"%s", poolLink(dead.address, live.address))
	carrier := serve(t, config)
	serve(t, writeConfig(t, webInput+"%s", snppLink(carrier))).page("5553001", "Bed 4")
	live.await(t, "5553001: Bed 4")

	carrier.await(`msg="line down"`)
	console := carrier.await(`msg=listening .*console.* address=(\S+)`)
	for path, pieces := range map[string][]string{
		"/":          {"A line is down", "Line " + dead.address + " of link terminal is down", "line</span> " + live.address},
		"/api/links": {`"lines"`, dead.address, `"fault"`},
		"/metrics":   {fmt.Sprintf(`line_up{line=%q,link="terminal"} 0`, dead.address), fmt.Sprintf(`line_up{line=%q,link="terminal"} 1`, live.address)},
	} {
		response, err := http.Get("http://" + console + path)
		testenv.NoError(t, err)
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		testenv.Contains(t, string(body), pieces...)
	}
	testenv.Eventually(t, "the lines in queue links", func() bool {
		listed := command(t, 0, "queue", "links", "--config", config)
		return strings.Contains(listed, dead.address+" of terminal is down: ") && strings.Contains(listed, live.address+" of terminal is up.")
	})
	checked := strings.Join(strings.Fields(command(t, 1, "check", "--links", "--config", config)), " ")
	testenv.Contains(t, checked, "line "+dead.address+" failed: ", "line "+live.address+" ok")
}
