package e2e

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The demo runs on the real clock, so both alarms share the twenty seconds that one takes.
func TestAlarmsInTheDemo(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	demo := start(t, binary, "demo")
	b.do(chromedp.Navigate(demo.await(`console: (\S+/demo)`)))
	answer := func(recipient, text, reply string) {
		b.do(chromedp.SetValue(chromedp.CSS("[name=recipient]"), recipient), chromedp.SetValue(chromedp.CSS("[name=text]"), text))
		b.follow(".compose button")
		b.sees("#phone", text)
		b.do(chromedp.SetValue(chromedp.CSS("[name=reply]"), reply))
		b.follow("#reply")
	}

	answer("code-blue", "Bed 4 asystole", "On my way")
	b.sees("#latest tbody tr:first-child .how", "accepted")

	answer("cardiology", "Bed 7 tachycardia", "Who is this?")
	b.sees("#phone", `Reply 1 to accept "Bed 7 tachycardia"`)
	b.sees("#mailbox", "Bed 7 tachycardia")

	b.follow("nav [href='/']")
	b.sees(".verdict.critical", "An alarm is unanswered")
	b.sees("#overview > :first-child .alarm.urgent", "Bed 7 tachycardia")
	b.sees(".paged", "switchboard")
	testenv.Equal(t, "the accepted alarm escalated", strings.Contains(demo.output.String(), "pager 5551900"), false)

	b.evaluate("window.confirm = () => true")
	b.follow(".alarm button")
	b.sees(".verdict.ok", "Pages are flowing")
	testenv.Equal(t, "alarms listed", b.evaluate("document.querySelectorAll('.alarm').length"), "0")
}

func TestAlarmsAtTheCommandLine(t *testing.T) {
	t.Parallel()
	s := serve(t, writeConfig(t, webInput+"%s[subscriber.ann]\ndevices = ['sms:12025550123']\nescalate = { after = '100ms', to = '12025550190' }", newSMSC(t).link()))
	testenv.Contains(t, s.queue(0, "alarms"), "No alarm is awaited or unanswered.")
	s.page("ann", "Bed 4")
	s.await(`level=WARN msg=answer message=1 note="unanswered`)
	testenv.Contains(t, s.queue(0, "alarms"), "unanswered  ann  12025550190  Bed 4")
	testenv.Contains(t, s.queue(0, "list"), ", unanswered")
	testenv.Equal(t, "unanswered", decodeJSON[view.Alarms](t, s.queue(0, "alarms", "--json")).Unanswered, 1)

	taken := decodeJSON[view.MessageDetail](t, s.queue(0, "acknowledge", "--json", "1"))
	testenv.Equal(t, "answer", taken.Answer, "accepted")
	testenv.Contains(t, taken.AnsweredBy, "the command line")
	testenv.Contains(t, s.queue(0, "show", "1"), ", accepted\n", "Answered by  "+taken.AnsweredBy)
}

func TestOptOutsAtTheCommandLine(t *testing.T) {
	t.Parallel()
	phones := newSMSC(t)
	s := serve(t, writeConfig(t, webInput+"%s", phones.link()))
	s.page("12025550123", "one")
	phones.await(t, "one")
	phones.Text("12025550123", "STOP")
	phones.await(t, "no more pages")
	testenv.Contains(t, s.queue(0, "opt-outs"), "12025550123")
	testenv.Equal(t, "others", s.queue(0, "opt-outs", "--json", "44"), `{"opt_outs":[],"more":false}`+"\n")

	testenv.Contains(t, s.queue(0, "lift", "+1 202 555 0123"), "12025550123 gets pages again.", `msg="opt-out lifted" address=12025550123 by=`)
	testenv.Contains(t, s.queue(1, "lift", "12025550123"), "has not opted out")
	s.page("12025550123", "two")
	phones.await(t, "12025550123: two")
}
