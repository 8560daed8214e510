package e2e

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/smtp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// queue runs a queue command on the server's store.
func (s *server) queue(status int, args ...string) string {
	s.t.Helper()
	return command(s.t, status, append([]string{"queue", "--config", s.config}, args...)...)
}

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	testenv.NoError(t, json.Unmarshal([]byte(text), &value))
	return value
}

// rewrite edits a configuration so that it uses the test's own ports.
func rewrite(t *testing.T, path string, oldNew ...string) {
	t.Helper()
	content, err := os.ReadFile(path)
	testenv.NoError(t, err)
	for i := 0; i < len(oldNew); i += 2 {
		testenv.Contains(t, string(content), oldNew[i])
	}
	testenv.NoError(t, os.WriteFile(path, []byte(strings.NewReplacer(oldNew...).Replace(string(content))), 0o600))
}

func TestTheStarterFileServes(t *testing.T) {
	t.Parallel()
	term, config := newTerminal(t), filepath.Join(t.TempDir(), "pagerbridge.toml")
	command(t, 0, "init", "--config", config)
	rewrite(t, config, "127.0.0.1:8080", "127.0.0.1:0", "127.0.0.1:8081", "127.0.0.1:0", "127.0.0.1:4001", term.address)
	serve(t, config).page("5551001", "Room 12 call")
	term.await(t, "5551001: Room 12 call")
}

func TestCheckLinks(t *testing.T) {
	t.Parallel()
	sound := newTerminal(t).link() + newSMSC(t).link()
	testenv.Contains(t, command(t, 0, "check", "--links", "--json", "--config", writeConfig(t, "%s", sound)),
		`"links":[{"name":"sms","type":"smpp","check":"ok"},{"name":"terminal","type":"tap","check":"ok"}]`)

	config := writeConfig(t, `
[link]
absent = { type = "command", run = ["./absent"] }
mail = { type = "smtp", address = %[1]q, from = "a@example.org" }
sms = { type = "smpp", address = %[1]q, system_id = "a" }
tap = { type = "tap", address = %[1]q }
wctp = { type = "wctp", url = "http://%[1]s/", sender = "a" }`, listen(t).Addr().String()) // it never answers
	out := command(t, 1, "check", "--links", "--timeout", "500ms", "--config", config)
	testenv.Contains(t, out, "failed: the program cannot be started", "5 of 5 links failed")
	testenv.Equal(t, "links that ran out of time", strings.Count(out, "failed: no logon within 500ms"), 4)
}

func TestQueueCommandsReachAServingBridge(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	s := serve(t, writeConfig(t, webInput+"%s[subscriber.ann]\ndevices = ['terminal:5551002']\nescalate = { after = '1h', to = '5551003' }", term.link()))
	testenv.Contains(t, s.queue(0, "list"), "No messages match.")
	s.queue(0, "pause", "terminal")
	first, second := s.page("5551001", "first"), s.page("ann", "second")
	testenv.Contains(t, s.queue(0, "links", "--json"), `"name":"terminal","type":"tap","paused":true,"waiting":2`)
	testenv.Contains(t, s.queue(0, "list", "--state", "queued", "--limit", "1"), "queued, escalating", "second", "--before 2")

	testenv.Contains(t, s.queue(1, "cancel", "99", "1"), `no message has the number or tracking number "99"`, "Cancelled message 1.")
	s.hears(first, "failure 500")
	testenv.Equal(t, "escalating", decodeJSON[view.MessageDetail](t, s.queue(0, "acknowledge", "--json", second.TrackingNumber)).Escalating, false)
	testenv.Contains(t, s.queue(1, "acknowledge", "2"), "not escalating")
	testenv.Contains(t, s.queue(1, "pause", "nowhere"), `no link "nowhere"`)
	testenv.Equal(t, "pages sent while paused", term.all(), nil)

	s.queue(0, "resume", "terminal")
	term.await(t, "5551002: second")
	s.terminate()

	s.queue(0, "retry", "1")
	s = serve(t, s.config)
	s.await("msg=sent message=1")
	testenv.Equal(t, "pages", term.all(), []string{"5551002: second", "5551001: first"})
	testenv.Contains(t, s.queue(0, "show", "1"), "Message 1: sent", "cancelled by ", "retried by ", "terminal:5551001: sent, 1 attempt\n  | first")
	testenv.Equal(t, "found", decodeJSON[[]view.MessageSummary](t, s.queue(0, "list", "--json", "--recipient", "ann"))[0].Text, "second")
}

func TestABridgeServesFromABackup(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	term.SwitchOff()
	s := serve(t, writeConfig(t, webInput+"%s", term.link()))
	s.page("5551001", "kept")
	restored := writeConfig(t, "store = 'copy.db'"+webInput+"%s", term.link())
	file := filepath.Join(filepath.Dir(restored), "copy.db")
	command(t, 0, "backup", "--config", s.config, file)
	testenv.Contains(t, command(t, 1, "backup", "--config", s.config, file), "exists already")
	s.kill()

	term.SwitchOn()
	serve(t, restored)
	term.await(t, "5551001: kept")
}

func TestSendWaits(t *testing.T) {
	t.Parallel()
	phones := newSMSC(t, deadPhone)
	s := serve(t, writeConfig(t, webInput+"%s%s", newTerminal(t).link(), phones.link()))
	send := func(args ...string) []string { return append([]string{"send", "--url", s.url(), "--wait"}, args...) }

	testenv.Contains(t, command(t, 0, send("12025550150", "one")...), "Queued.\nDelivered to 12025550150.")
	testenv.Contains(t, command(t, 1, send("--json", deadPhone, "two")...), `{"event":"failed"`, "the page to "+deadPhone+" failed")
	testenv.Contains(t, command(t, 1, send("--timeout", "300ms", "5551001", "three")...), "gave up after 300ms", "a page sent by TAP or mail is not confirmed")

	asking := start(t, binary, send("--choice", "Accept", "--choice", "Busy", nursePhone, "four")...)
	asking.await("Delivered")
	phones.Text(nursePhone, "2")
	testenv.Equal(t, "exit status", asking.wait(), 0)
	asking.await("Reply from " + nursePhone + ": Busy")
}

func TestOtherPeoplesTextCannotDriveTheTerminal(t *testing.T) {
	t.Parallel()
	const text = "up\u009b2J\u202e\x7fset"
	phones := newSMSC(t)
	s := serve(t, writeConfig(t, webInput+wardInputs+"%s", phones.link()))
	s.snpp(nursePhone, "\x1b[2J"+text)
	phones.await(t, nursePhone)
	phones.Text(nursePhone, text)
	s.await("msg=reply")
	for _, out := range []string{
		s.queue(0, "list"), s.queue(0, "list", "--json"), s.queue(0, "show", "1"), s.queue(0, "show", "1", "--json"),
		command(t, 0, "route", "--config", s.config, nursePhone, text), command(t, 1, "check", "--config", text),
	} {
		testenv.Contains(t, out, "set")
		if strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
			t.Errorf("a control character in %q", out)
		}
	}
}

func TestLogsHoldNoTextOrPassword(t *testing.T) {
	t.Parallel()
	const text, password = "Zebrafish", "hunter2"
	term, far, phones, mailboxes := newTerminal(t), newTerminal(t), newSMSC(t, deadPhone), newRelay(t)
	beyond := serve(t, writeConfig(t, webInput+"%s[account.first]\npassword = %q\npoll = true", far.link(), password))
	config := writeConfig(t, `domain = "pager.example.org"`+webInput+mailInput+`
[input.snpp]
type = "snpp"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
[input.ward]
type = "tap"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
trace = true
[account.ward]
password = %[1]q
[link]
terminal = { type = "tap", address = %[2]q, password = %[1]q, trace = true }
sms = { type = "smpp", address = %[3]q, system_id = "a", password = %[1]q, trace = true }
relay = { type = "smtp", address = %[4]q, from = "pages@pager.example.org", trace = true }
carrier = { type = "wctp", url = %[5]q, sender = "first", password = %[1]q, poll = true, trace = true }
voice = { type = "command", run = [%[6]q, "send", "--url", %[5]q, "{address}", "-"], trace = true }
[subscriber]
a.devices = ["terminal:5551001"]
b.devices = ["sms:`+nursePhone+`"]
c.devices = ["relay:doctor@example.org"]
d.devices = ["carrier:5552001"]
e.devices = ["voice:5552002"]
f.devices = ["sms:`+deadPhone+`"]
[group.all]
members = ["a", "b", "c", "d", "e", "f"]
`, password, term.address, phones.address, mailboxes.address, beyond.url(), binary)
	p := start(t, binary, "serve", "--config", config, "--log-format", "json", "--log-level", "debug")
	address := func(input string) string { return p.await(`"listening","input":"` + input + `".*"address":"([^"]+)"`) }
	url := "http://" + address("web") + "/wctp"

	command(t, 0, "send", "--url", url, "--sender", "ward", "--password", password, "all", text)
	command(t, 1, "send", "--url", url, "--sender", "ward", "--password", password+"x", "all", text)
	testenv.NoError(t, pageByTAP(t.Context(), address("ward"), "a", text))
	testenv.NoError(t, pageBySNPP(t.Context(), address("snpp"), "a", text))
	testenv.NoError(t, smtp.SendMail(address("mail"), nil, "ups@example.org", []string{"a@pager.example.org"}, []byte("Subject: "+text+"\n\n"+text)))
	for _, link := range []string{"terminal", "sms", "relay", "carrier", "voice"} {
		p.await(fmt.Sprintf(`"sent","message":1,"link":%q`, link))
	}
	p.await(`"failed","message":1,"link":"sms"`)
	p.await(`"sent","message":4`)
	phones.Text(nursePhone, text)
	p.await(`"msg":"reply"`)
	p.terminate()

	log := p.output.String()
	for _, link := range []string{"terminal", "sms", "relay", "carrier", "voice"} {
		// Any line of the link's own, other than a change of state, is its trace.
		lines := regexp.MustCompile(`"msg":"[^"]*","link":"`+link+`"`).FindAllString(log, -1)
		if !slices.ContainsFunc(lines, func(line string) bool { return !strings.HasPrefix(line, `"msg":"link `) }) {
			t.Errorf("no trace of link %s", link)
		}
	}
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	for _, secret := range []string{text, password} {
		for line := range strings.Lines(log + beyond.output.String()) {
			if strings.Contains(line, secret) || strings.Contains(line, hex.EncodeToString([]byte(secret))) {
				t.Errorf("the log has %q: %s", secret, line)
			}
		}
	}
}
