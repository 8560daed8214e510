package e2e

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const axePath = "/opt/axe-core/node_modules/axe-core/axe.min.js"

// staffedWard has a user of each role, and something to show on every page.
const staffedWard = webInput + `
[console]
listen = "127.0.0.1:0"

[user.ada]
role = "admin"
password = "ada's password"

[user.kim]
role = "clerk"
password = "kim's password"

[user.lee]
role = "auditor"
password = "lee's password"

[user.noc]
role = "monitor"
password = "noc's password"

[subscriber.icu-charge]
devices = ["terminal:5551001"]

[subscriber.supervisor]
devices = ["terminal:5551900"]

[group.code-blue]
members = ["icu-charge"]
escalate = { after = "10m", to = "supervisor" }
`

func (b *browser) logIn(console, user string) {
	b.t.Helper()
	b.do(chromedp.Navigate(console+"/login"),
		chromedp.SetValue(chromedp.CSS("[name=user]"), user), chromedp.SetValue(chromedp.CSS("[name=password]"), user+"'s password"))
	b.follow("#log-in")
	b.sees("#me", user)
}

// A screen is what a page is looked at on.
type screen struct {
	name, colours string
	width, height int64
}

// inspect has axe-core examine the open page, on a desktop by day and a phone by
// night. With -artifacts it also keeps a picture of each.
func (b *browser) inspect(axe, name string) {
	b.t.Helper()
	b.do(chromedp.Evaluate[chromedp.Void](axe))
	for _, s := range []screen{{"desktop", "light", 1280, 800}, {"phone", "dark", 360, 740}} {
		b.do(chromedp.EmulateViewport(s.width, s.height))
		_, err := chromedp.Call(b.tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: s.colours}}})
		testenv.NoError(b.t, err)
		violations, err := chromedp.Run(b.tab, chromedp.Evaluate[[]string](`axe.run({resultTypes: ["violations"], preload: false}).then(
			result => result.violations.flatMap(v => v.nodes.map(node => v.id + " at " + node.html + ": " + node.failureSummary)))`, chromedp.EvalAwaitPromise))
		testenv.NoError(b.t, err)
		if b.evaluate("document.documentElement.scrollWidth > innerWidth") == "true" {
			violations = append(violations, "it is wider than the screen")
		}
		for _, violation := range violations {
			b.t.Errorf("%s, on a %s: %s", name, s.name, violation)
		}
		if flag.Lookup("test.artifacts").Value.String() == "true" {
			picture, err := chromedp.Run(b.tab, chromedp.FullScreenshot(100))
			testenv.NoError(b.t, err)
			file := regexp.MustCompile(`\W+`).ReplaceAllString(s.name+" "+name, "-") + ".png"
			testenv.NoError(b.t, os.WriteFile(filepath.Join(b.t.ArtifactDir(), file), picture, 0o600))
		}
	}
}

func TestEveryPageIsAccessible(t *testing.T) {
	t.Parallel()
	source, err := os.ReadFile(axePath)
	if err != nil {
		testenv.Missing(t, "%v: run npm install --prefix /opt/axe-core axe-core", err)
	}
	axe, b := string(source), newBrowser(t)
	s := serve(t, writeConfig(t, "time_zone = 'America/New_York'\n%s%s", staffedWard, newTerminal(t).link()))
	console := "http://" + s.address("console")
	s.page("supervisor", "Lab results are in")

	b.do(chromedp.Navigate(console + "/login"))
	b.inspect(axe, "login")
	b.logIn(console, "ada")

	// The form completes a name and counts pages while the operator types.
	b.follow("nav [href='/send']")
	b.do(chromedp.SendKeys(chromedp.CSS("[name=recipient]"), "code"))
	testenv.Eventually(t, "the completion", func() bool {
		return b.evaluate("[...document.querySelectorAll('#names option')].map(o => o.value)") == "code-blue"
	})
	b.do(chromedp.SendKeys(chromedp.CSS("[name=recipient]"), "-blue"), chromedp.SendKeys(chromedp.CSS("[name=text]"), "Bed 4 asystole"))
	b.sees("#length", "14 characters, 1 page")
	b.inspect(axe, "send")
	b.follow("#send")
	b.sees("#timeline", "icu-charge")
	b.inspect(axe, "message")

	tabs := strings.Split(b.evaluate("[...document.querySelectorAll('nav a')].map(a => a.pathname)"), ",")
	testenv.Contains(t, fmt.Sprint(tabs), "/messages", "/audit")
	for _, path := range append(tabs, "/alarms", "/no-such-page") {
		if path != "/send" {
			b.do(chromedp.Navigate(console + path))
			b.inspect(axe, "page "+path)
		}
	}
}
