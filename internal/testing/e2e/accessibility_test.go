package e2e

import (
	"flag"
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
	b, inspected := newBrowser(t), map[string]bool{}
	inspect := func(name string) {
		t.Helper()
		inspected[b.evaluate("document.body.dataset.page")+".html"] = true
		b.inspect(string(source), name)
	}
	console := start(t, binary, "demo").await(`console: (\S+)/demo`)

	b.do(chromedp.Navigate(console + "/demo"))
	b.do(chromedp.SetValue(chromedp.CSS("[name=reply]"), "STOP")) // for the page of opt-outs
	b.follow("#reply")
	b.do(chromedp.Navigate(console + "/login"))
	inspect("login")
	b.submit("form[action='/login']", "user", "ada", "password", "demo")

	// The form completes a name and counts pages while the operator types.
	b.follow("nav [href='/send']")
	b.do(chromedp.SendKeys(chromedp.CSS("[name=recipient]"), "code"))
	testenv.Eventually(t, "the completion", func() bool {
		return b.evaluate("[...document.querySelectorAll('#names option')].map(o => o.value)") == "code-blue"
	})
	b.do(chromedp.SendKeys(chromedp.CSS("[name=recipient]"), "-blue"), chromedp.SendKeys(chromedp.CSS("[name=text]"), "Bed 4 asystole"))
	b.sees("#length", "14 characters, 1 page")
	inspect("send")
	b.follow("#send")
	b.sees("#timeline", "icu-charge")
	inspect("message")

	tabs := strings.Split(b.evaluate("[...document.querySelectorAll('nav a')].map(a => a.pathname)"), ",")
	for _, path := range append(tabs, "/alarms", "/directory/subscriber?name=locum", "/directory/group", "/no-such-page") {
		if path != "/send" {
			b.do(chromedp.Navigate(console + path))
			inspect("page " + path)
		}
	}

	templates, err := os.ReadDir("../../app/console/templates")
	testenv.NoError(t, err)
	for _, template := range templates {
		if !template.IsDir() && !inspected[template.Name()] {
			t.Errorf("no page made from %s was inspected", template.Name())
		}
	}
}
