package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// submit types into the fields of a form, given as names and values in turn, and presses its main button.
func (b *browser) submit(form string, fields ...string) {
	b.t.Helper()
	for i := 0; i < len(fields); i += 2 {
		b.do(chromedp.SendKeys(chromedp.CSS(form+" [name="+fields[i]+"]"), fields[i+1]))
	}
	b.follow(form + " button.primary")
}

// lacks checks that nothing on the page matches a selector.
func (b *browser) lacks(selector string) {
	b.t.Helper()
	testenv.Equal(b.t, selector, b.evaluate("document.querySelectorAll(`"+selector+"`).length"), "0")
}

func TestAClerksShiftAndAnAuditorsQuestion(t *testing.T) {
	t.Parallel()
	const text = "Bed 3 troponin high"
	b := newBrowser(t)
	demo := start(t, binary, "demo")
	console := demo.await(`console: (\S+)/demo`)
	b.do(chromedp.Navigate(console + "/demo"))
	b.follow("#as-kim button")
	b.sees("#me", "kim clerk")
	b.lacks("nav [href='/audit'], #pause-sms")

	// The clerk finds a night with nobody, and fills it.
	b.follow("nav [href='/schedules']")
	b.sees("#calendar", "1 gap to fill")
	b.follow(".slot.gap a")
	b.submit("#shift", "who", "dr-nobody")
	b.sees("#shift .problem", `no recipient "dr-nobody"`)
	b.do(chromedp.SetValue(chromedp.CSS("#shift [name=who]"), "dr-patel"))
	b.submit("#shift")
	b.lacks(".slot.gap")

	// The registrar takes over from now on, and then hands their pager to the charge nurse.
	b.submit("#shift", "who", "registrar")
	b.sees(".slot.current", "registrar")
	b.follow("nav [href='/directory']")
	b.submit("[role=search]", "q", "regis")
	b.follow(".selected [href$='#forward']")
	b.submit("#forward", "to", "icu-charge")
	b.sees("#duties", "Pages go to icu-charge")

	b.follow("nav [href='/send']")
	b.submit("#draft", "recipient", "on-call", "text", text)
	demo.await(`pager 5551001\n  \| ` + text)
	b.sees("#timeline", "registrar is on duty for on-call")
	b.sees("#timeline", "registrar is forwarded to icu-charge")
	b.follow("#acknowledge button")
	b.sees("#timeline", "acknowledged by kim")

	b.follow("nav [href='/schedules']")
	b.evaluate("window.confirm = () => true")
	b.follow("#forward-registrar button")
	b.lacks("#forward-registrar")
	b.follow("#log-out")

	// The auditor is asked who saw the page about troponin, and what else they did.
	b.submit("form[action='/login']", "user", "lee", "password", "demo")
	b.lacks("nav [href='/send']")
	b.follow("nav [href='/messages']")
	b.submit("[role=search]", "text", "TROPONIN")
	b.sees("#results h2", "1 message")
	b.follow("#results td.id a")
	b.follow("#audit")
	deeds := func() string {
		return b.evaluate(`[...document.querySelectorAll("#entries tbody tr")].reverse().map(
			row => row.cells[1].innerText + ": " + row.cells[2].innerText.replace(/\s*#\d+/, "").trim()).join("\n")`)
	}
	testenv.Equal(t, "who opened it", deeds(), "kim: Send\nkim: View\nkim: Acknowledge\nlee: View")
	b.follow("#entries [href='/audit?user=kim']")
	testenv.Contains(t, deeds(), "Post shift on-call to dr-nobody refused", "kim: Forward registrar to icu-charge", "kim: End forward registrar", "kim: Logout")
	b.follow("#clear")
	testenv.Equal(t, "the log holds the text", strings.Contains(strings.ToLower(deeds()), "troponin"), false)

	b.follow("nav [href='/reports']")
	b.sees("#answers", "on-call")
	b.sees("#usage", "ward4")
	b.follow("nav [href='/refused']")
	b.sees("#refused", "dr-okafar")
	greeting, _, _ := strings.Cut(demo.output.String(), "Ctrl-C")
	testenv.Equal(t, "the demo began with a warning", strings.Contains(greeting, "level=WARN"), false)
}

func TestTheDemoHasUsersButAsksForNoLogin(t *testing.T) {
	t.Parallel()
	address := start(t, binary, "demo").await(`console: http://(\S+)/demo`)
	for _, c := range []struct {
		login, host string
		status      int
	}{
		{"", address, http.StatusOK},
		{"lee:demo@", address, http.StatusOK},
		{"kim:demo@", address, http.StatusForbidden},
		{"lee:wrong@", address, http.StatusUnauthorized},
		{"", "pager.example.org", http.StatusForbidden},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+c.login+address+"/api/audit", nil)
		testenv.NoError(t, err)
		request.Host = c.host
		response, err := http.DefaultClient.Do(request)
		testenv.NoError(t, err)
		response.Body.Close()
		testenv.Equal(t, c.login+c.host, response.StatusCode, c.status)
	}
}
