package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestCheckLinksTriesEachFarEndAndPagesNobody(t *testing.T) {
	t.Parallel()
	pooled, far, provider, room := newTerminal(t), newTerminal(t), newProvider(t), newChat(t)
	carrier := serve(t, writeConfig(t, wardInputs+"[account.lab]\npassword = 'hunter2'\n%s", far.link()))
	mailbox, panel := mailtest.NewMailbox(t, listen(t)), listen(t).Addr().String()
	mailbox.Page("1", "5561001", "Waiting")
	hook, events := newWebhook(t)
	config := writeConfig(t, httpInput+monitorInput+`%s
[input.panel]
type = "espa"
address = %q
[account.lab]
password = "hunter2"
webhook = "%s/s3cret"
webhook_secret = %q
`, mailbox.Input("mailbox")+pooled.poolLink(t)+provider.link()+room.link()+snppLink(carrier), panel, hook, webhookSecret)
	tried := []string{"input mailbox imap", "input panel espa", "link chat http", "link pool tap", "link snpp snpp", "link text twilio", "account lab webhook"}
	check := func(status int, outcome string) string {
		t.Helper()
		report := strings.Join(strings.Fields(command(t, status, "check", "--links", "--config", config)), " ")
		for _, row := range tried {
			testenv.Contains(t, report, row+" "+outcome)
		}
		testenv.Equal(t, "a secret is shown", strings.Contains(report, "s3cret"), false)
		return report
	}

	testenv.Contains(t, check(0, "ok"), "input api http 127.0.0.1:0", "input monitors hl7 127.0.0.1:0")
	testenv.Contains(t, command(t, 0, "check", "--links", "--json", "--config", config), `"webhooks":[{"account":"lab","check":"ok"}]`)
	testenv.Equal(t, "pages", slices.Concat(pooled.all(), provider.all(), room.all(), events.all()), nil)
	testenv.Contains(t, carrier.queue(0, "list"), "No messages match.")
	testenv.Equal(t, "mails left", mailbox.Count("INBOX"), 1)

	// Those that can log in get a wrong password, and the others find nobody there.
	pooled.SwitchOff()
	gone := listen(t)
	gone.Close()
	nobody := gone.Addr().String()
	rewrite(t, config, mailtest.Password, "wrong-s3cret", "password = 'secret'", "password = 'wrong-s3cret'",
		"type = 'snpp'", "type = 'snpp'\nuser = 'lab'\npassword = 'wrong-s3cret'",
		`"`+panel+`"`, `"`+nobody+`"`, `"`+room.url+`"`, `"http://`+nobody+`"`, hook+"/", "http://"+nobody+"/")
	testenv.Contains(t, check(1, "failed"), "4 of 4 links failed", "2 of 2 inputs failed", "1 of 1 webhook failed")
}
