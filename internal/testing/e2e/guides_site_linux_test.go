package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const configName = "pagerbridge.toml"

// A site is the folder in which a guide is followed, with a simulator for each peer that the guides name.
type site struct {
	t   *testing.T
	dir string
	// config is the configuration as the guide has it. The file has the stand-ins.
	config   string
	standIns *strings.Replacer
	bridge   *server
	// sent counts, by address, the pages that this run of the bridge is known to have sent.
	sent map[string]int

	terminal *terminal
	smsc     *smsc
	twilio   *provider
	// nurseCall is the far end of the nurse-call system's cable.
	nurseCall *os.File
}

func newSite(t *testing.T) *site {
	s := &site{t: t, dir: t.TempDir(), smsc: newSMSC(t), twilio: newProvider(t)}
	testenv.NoError(t, os.Symlink(binary, filepath.Join(s.dir, "pagerbridge")))

	listener := listen(t)
	s.terminal = &terminal{address: listener.Addr().String()}
	s.terminal.Terminal = &sim.Terminal{OnPage: s.terminal.add, Unknown: []string{"5551070"}}
	go func() { _ = s.terminal.Serve(t.Context(), listener) }()
	wired, line := &sim.Terminal{OnPage: s.terminal.add}, plugIn(t, s.dir+"/ttyS0")
	go func() { _ = wired.ServeLine(line) }()
	s.nurseCall = plugIn(t, s.dir+"/ttyS1")

	s.standIns = strings.NewReplacer(
		"/dev/ttyS", s.dir+"/ttyS",
		"192.0.2.7:4001", s.terminal.address,
		"smsc.example.net:2775", s.smsc.address,
		`type = "twilio"`, fmt.Sprintf("type = 'twilio'\nurl = \"http://%s\"\npoll_interval = '100ms'", s.twilio.address),
		"AC0123456789abcdef0123456789abcdef", s.twilio.AccountSID,
		"your-auth-token", s.twilio.AuthToken,
		`source = "12025550100"`, fmt.Sprintf("source = %q", s.twilio.Number),
	)
	return s
}

// saveConfig writes the configuration with the stand-ins and free ports. It may name no other peer.
func (s *site) saveConfig() {
	config := regexp.MustCompile(`(?m)^listen = ".*?"`).ReplaceAllString(s.standIns.Replace(s.config), `listen = "127.0.0.1:0"`)
	peers := []string{s.dir + "/ttyS0", s.dir + "/ttyS1", s.terminal.address, s.smsc.address, "http://" + s.twilio.address}
	for _, m := range regexp.MustCompile(`(?m)^[^#\n]*\b(?:address|port|url|push|webhook|ping) = ["'](.*?)["']`).FindAllStringSubmatch(config, -1) {
		if !slices.Contains(peers, m[1]) {
			s.t.Fatalf("no simulator stands in for %s", m[1])
		}
	}
	testenv.NoError(s.t, os.WriteFile(filepath.Join(s.dir, configName), []byte(config), 0o600))
}

func (s *site) restart() {
	if s.bridge != nil {
		s.bridge.terminate()
	}
	s.saveConfig()
	s.bridge, s.sent = serve(s.t, filepath.Join(s.dir, configName)), map[string]int{}
}

// awaitSent waits until the bridge has recorded a further page to an address. No person would answer sooner.
func (s *site) awaitSent(address string) {
	s.sent[address]++
	s.bridge.await(fmt.Sprintf(`(?s)(msg=sent [^\n]*address=%s\b.*){%d}`, address, s.sent[address]))
}

// provision adds a subscriber by the API, which puts it in force before it answers.
func (s *site) provision(name, device string) {
	url, body := s.localURLs("http://127.0.0.1:8081/api/subscribers/"+name), fmt.Sprintf(`{"devices": [%q]}`, device)
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPut, url, strings.NewReader(body))
	testenv.NoError(s.t, err)
	answer, err := http.DefaultClient.Do(request)
	testenv.NoError(s.t, err)
	defer answer.Body.Close()
	testenv.Equal(s.t, "status", answer.StatusCode, http.StatusOK)
}

// localURLs points each URL at the bridge's listener that the guide gave that port.
func (s *site) localURLs(text string) string {
	return regexp.MustCompile(`\w+://[^/\s]+`).ReplaceAllStringFunc(text, func(origin string) string {
		port := regexp.QuoteMeta(strings.TrimPrefix(origin, "http://127.0.0.1:"))
		m := regexp.MustCompile(`(?m)^\[(?:console|input\.(\w+))\].*\n(?:.+\n)*?listen = "(?:127.0.0.1|0.0.0.0):` + port + `"`).FindStringSubmatch(s.config)
		if m == nil {
			s.t.Fatalf("the configuration does not listen at %s", origin)
		}
		return "http://" + s.bridge.address(cmp.Or(m[1], "console"))
	})
}

// pressButton has the nurse-call system page ID 4001 by TAP, and waits until that is taken or refused.
func (s *site) pressButton(text string) {
	s.bridge.await(`msg="the line is open" input=ward4`)
	block, sum := "\x024001\r"+text+"\r\x03", 0
	for _, b := range []byte(block) {
		sum += int(b)
	}
	_, err := fmt.Fprintf(s.nurseCall, "%s%c%c%c\r", block, '0'+sum>>8&15, '0'+sum>>4&15, '0'+sum&15)
	for answer := []byte{0}; err == nil && answer[0] != '\x06' && answer[0] != '\x1e'; {
		_, err = io.ReadFull(s.nurseCall, answer)
	}
	testenv.NoError(s.t, err)
}

// reply sends a text by the way that the phone was paged.
func (s *site) reply(phone, text string) {
	if len(s.twilio.all()) > 0 {
		s.twilio.Text(phone, text)
	} else {
		s.smsc.Text(phone, text)
	}
}

// pages lists what all the pagers and phones show.
func (s *site) pages() []string { return slices.Concat(s.terminal.all(), s.smsc.all(), s.twilio.all()) }
