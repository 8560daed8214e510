package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The exit statuses of pagesend.
const (
	pagesendFailed = 1
	pagesendSent   = 2
)

func TestHylaFAXPagesThroughTheTAPInput(t *testing.T) {
	t.Parallel()
	program := findPagesend(t)
	term := newTerminal(t)
	s := serve(t, writeConfig(t, `
[input.ward]
type = "tap"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
%s`, term.link()))

	known := pagesend(t, program, s.address("ward"), "5551001", "Code blue, bed 4")
	unknown := pagesend(t, program, s.address("ward"), "999", "Nobody")
	testenv.Equal(t, "exit status for a known pager", known.wait(), pagesendSent)
	testenv.Equal(t, "exit status for an unknown pager", unknown.wait(), pagesendFailed)
	s.await(`msg="page refused" .*511 no such subscriber`)
	term.await(t, "5551001")
	s.terminate()
	testenv.Equal(t, "pages", term.all(), []string{"5551001: Code blue, bed 4"})
}

func findPagesend(t *testing.T) string {
	t.Helper()
	const packaged = "/usr/lib/hylafax/bin/pagesend"
	for _, path := range []string{os.Getenv("PAGESEND"), "/opt/hylafax-server" + packaged, packaged} {
		if found, err := exec.LookPath(path); err == nil {
			return found
		}
	}
	testenv.Missing(t, "no pagesend: install hylafax-client, and unpack hylafax-server in /opt/hylafax-server or set PAGESEND")
	return ""
}

// pagesend starts one job, in a spool of its own, on a modem whose calls reach address.
func pagesend(t *testing.T, program, address, pagerID, text string) *process {
	t.Helper()
	master, slave, err := pty.Open()
	testenv.NoError(t, err)
	call, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	testenv.NoError(t, err)
	t.Cleanup(func() { call.Close(); slave.Close(); master.Close() })
	go playModem(master, call)

	spool, modem := t.TempDir(), strings.ReplaceAll(slave.Name(), "/", "_")
	for _, folder := range []string{"etc", "log", "status", "info", "sendq", "docq"} {
		testenv.NoError(t, os.Mkdir(filepath.Join(spool, folder), 0o700))
	}
	for name, lines := range map[string][]string{
		"etc/config." + modem: {
			"CountryCode: 1", "AreaCode: 555", "ModemType: Class0", "ModemRate: 1200", "PagerTTYParity: none", "UUCPLockDir: " + spool,
			"ModemResetDelay: 10", "ModemDTRDropDelay: 10", "ModemSoftResetCmdDelay: 10", "",
		},
		"sendq/q1": {
			"tts:0", "state:6", "maxdials:1", "maxtries:1", "number:5550100", "external:5550100", "mailaddr:t@localhost", "sender:t",
			"jobid:1", "modem:any", "client:localhost", "owner:t", "jobtype:pager", "page:0::" + pagerID, "data:0::docq/m1", "",
		},
		"docq/m1": {text},
	} {
		testenv.NoError(t, os.WriteFile(filepath.Join(spool, name), []byte(strings.Join(lines, "\n")), 0o600))
	}
	return start(t, "env", "--chdir", spool, program, "-m", modem, "sendq/q1")
}

// playModem answers commands, and from a dial until a logoff relays the call.
func playModem(port io.ReadWriter, call net.Conn) {
	go func() { _, _ = io.Copy(port, call) }() // until the test closes both
	lines, online := bufio.NewReader(port), false
	for {
		said, err := lines.ReadString('\r')
		switch {
		case err != nil:
			return
		case online:
			fmt.Fprint(call, said)
			online = !strings.Contains(said, "\x04")
		case strings.Contains(said, "ATD"):
			fmt.Fprint(port, "\r\nCONNECT 1200\r\n")
			online = true
		case strings.Contains(said, "+FCLASS=?"):
			fmt.Fprint(port, "\r\n0\r\n\r\nOK\r\n")
		case strings.Contains(said, "AT"):
			fmt.Fprint(port, "\r\nOK\r\n")
		}
	}
}
