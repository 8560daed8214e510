package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// snppLink is the table for a link to another bridge's SNPP input, and a route to it for 557????.
func snppLink(beyond *server) string {
	return fmt.Sprintf("[link.snpp]\ntype = 'snpp'\naddress = %q\n[[route]]\nmatch = '557????'\nlinks = ['snpp']\n", beyond.address("snpp"))
}

// poolLink is the table for a TAP link with a line to each address, and a route to it for 556????.
func poolLink(addresses ...string) string {
	return "[link.pool]\ntype = 'tap'\nlines = [{ address = '" + strings.Join(addresses, "' }, { address = '") + "' }]\n" +
		"[[route]]\nmatch = '556????'\nlinks = ['pool']\n"
}

// poolLink gives the terminal a second port, and returns the table of a pool to both.
func (term *terminal) poolLink(t *testing.T) string {
	second := listen(t)
	go func() { _ = term.Serve(t.Context(), second) }()
	return poolLink(term.address, second.Addr().String())
}

// everyPagerTo is the route of a bridge that stands for a carrier.
func everyPagerTo(link string) string {
	return fmt.Sprintf("[[route]]\nmatch = '55?????'\nlinks = [%q]\n", link)
}

func TestAPoolWithADeadLineBehindAnSNPPLink(t *testing.T) {
	t.Parallel()
	dead, live := newTerminal(t), newTerminal(t)
	dead.SwitchOff()
	config := writeConfig(t, "[console]\nlisten = '127.0.0.1:0'\n"+wardInputs+"%s"+everyPagerTo("pool"), poolLink(dead.address, live.address))
	carrier := serve(t, config)
	serve(t, writeConfig(t, webInput+"%s", snppLink(carrier))).page("5571001", "Bed 4")
	live.await(t, "5571001: Bed 4")

	carrier.await(`msg="line down"`)
	console := carrier.await(`msg=listening .*console.* address=(\S+)`)
	for path, pieces := range map[string][]string{
		"/":          {"A line is down", "Line " + dead.address + " of link pool is down", "line</span> " + live.address},
		"/api/links": {`"lines"`, dead.address, `"fault"`},
		"/metrics":   {fmt.Sprintf(`line_up{line=%q,link="pool"} 0`, dead.address), fmt.Sprintf(`line_up{line=%q,link="pool"} 1`, live.address)},
	} {
		response, err := http.Get("http://" + console + path)
		testenv.NoError(t, err)
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		testenv.Contains(t, string(body), pieces...)
	}
	testenv.Eventually(t, "the lines in queue links", func() bool {
		listed := command(t, 0, "queue", "links", "--config", config)
		return strings.Contains(listed, dead.address+" of pool is down: ") && strings.Contains(listed, live.address+" of pool is up.")
	})
	checked := strings.Join(strings.Fields(command(t, 1, "check", "--links", "--config", config)), " ")
	testenv.Contains(t, checked, "line "+dead.address+" failed: ", "line "+live.address+" ok")
}
