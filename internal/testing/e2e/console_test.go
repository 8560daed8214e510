package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	tab context.Context
}

func newBrowser(t *testing.T) *browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	return &browser{t: t, tab: ctx}
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	testenv.NoError(b.t, chromedp.Do(b.tab, steps...))
}

// follow clicks on something, and waits for the page that it leads to.
func (b *browser) follow(selector string) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.tab, chromedp.Click(chromedp.CSS(selector)))
	testenv.NoError(b.t, err)
}

func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	value, err := chromedp.Run(b.tab, chromedp.Evaluate[string]("String("+expression+")"))
	testenv.NoError(b.t, err)
	return value
}

// sees waits, without reloading, for an element to show a text.
func (b *browser) sees(selector, text string) {
	b.t.Helper()
	testenv.Eventually(b.t, text+" in "+selector, func() bool {
		return strings.Contains(b.evaluate(fmt.Sprintf("document.querySelector(%q)?.innerText", selector)), text)
	})
}

func TestConsoleInChromium(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	demo := start(t, binary, "demo")
	console := demo.await(`console: (\S+)/demo`)
	const markup = `<img src=x onerror=alert(1)><b>Bed 4</b>`
	injected := "document.querySelectorAll('main img, main b').length"

	b.do(chromedp.Navigate(console+"/send"),
		chromedp.SendKeys(chromedp.CSS("[name=recipient]"), "registrar"),
		chromedp.SetValue(chromedp.CSS("[name=text]"), markup))
	b.follow("#send")
	message := b.evaluate("location.href")
	b.sees("#body", markup)

	b.follow("nav [href='/demo']")
	b.sees("#phone", markup)
	testenv.Equal(t, "elements made of the text", b.evaluate(injected), "0")

	// An update leaves alone what is being typed.
	b.do(chromedp.SendKeys(chromedp.CSS("[name=reply]"), "<b>On my way</b>"))
	command(t, 0, "send", "--url", demo.await(`send --url (\S+)`), "5551002", "Room 12")
	b.sees("#pager", "Room 12")
	b.sees("#latest tbody tr:first-child", "Room 12")
	testenv.Equal(t, "the focused field", b.evaluate("document.activeElement.value"), "<b>On my way</b>")
	b.follow("#reply")

	b.do(chromedp.Navigate(message))
	b.sees("#timeline", "<b>On my way</b>")
	testenv.Equal(t, "elements made of the text", b.evaluate(injected), "0")

	b.follow("nav [href='/demo']")
	b.follow("#phone-switch button")
	b.follow("nav [href='/']")
	b.sees(".verdict", "Link sms is down")

	// It also keeps the focus and the selection on a row that new ones push down.
	b.evaluate("(row => [row.querySelector('a').focus(), getSelection().selectAllChildren(row.querySelector('bdi'))])(document.querySelector('tbody tr'))")
	focused := b.evaluate("document.activeElement.href")
	command(t, 0, "send", "--url", demo.await(`send --url (\S+)`), "registrar", "Fails over")
	b.sees("tbody", "Fails over")
	testenv.Equal(t, "the focused link", b.evaluate("document.activeElement.href"), focused)
	testenv.Equal(t, "the selection", b.evaluate("getSelection()"), "Room 12")
	demo.await(`pager 5551003\n  \| Fails over`)

	demo.kill()
	b.sees("#stale", "The bridge is not answering")
}

func TestConsoleShowsAnInputThatIsDown(t *testing.T) {
	t.Parallel()
	s := serve(t, writeConfig(t, "[console]\nlisten = '127.0.0.1:0'\npassword = 'hunter2'\n[input.nursecall]\ntype = 'tap'\nport = %q\n%s",
		filepath.Join(t.TempDir(), "unplugged"), newTerminal(t).link()))
	get := func(path string) string {
		response, err := http.Get("http://op:hunter2@" + s.address("console") + path)
		testenv.NoError(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		testenv.NoError(t, err)
		return string(body)
	}
	testenv.Eventually(t, "the verdict", func() bool { return strings.Contains(get("/api/status"), "Some pages cannot come in") })
	testenv.Contains(t, get("/metrics"), `pagerbridge_input_up{input="nursecall"} 0`)
	testenv.Equal(t, "health", get("/healthz"), "ok\n")
}
