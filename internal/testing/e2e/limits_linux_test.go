package e2e

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const crowdedConfig = `
domain = "pager.test"
[console]
listen = "127.0.0.1:0"
%[1]s
[input.web]
type = "wctp"
%[2]s
%[1]s
[input.snpp]
type = "snpp"
%[2]s
%[1]s
[input.mail]
type = "smtp"
tls = "implicit"
%[2]s
%[1]s
[input.tap]
type = "tap"
%[2]s
[account.lab]
password = "hunter2"
[link.away]
type = "tap"
address = %[3]q
[[route]]
match = "777????"
links = ["away"]
%[4]s`

// A crowd calls a server from many loopback addresses, of which 127.0.0.1 to
// 127.0.0.7 are allowed.
type crowd struct {
	*server
	ports map[string]string
	// inClear lists the inputs that have no TLS.
	inClear []string
}

func (c crowd) dial(input string, host int) net.Conn {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, byte(host))}}
	raw, err := dialer.DialContext(c.t.Context(), "tcp", c.ports[input])
	testenv.NoError(c.t, err)
	c.t.Cleanup(func() { raw.Close() })
	testenv.NoError(c.t, raw.SetDeadline(time.Now().Add(time.Minute)))
	if slices.Contains(c.inClear, input) {
		return raw
	}
	conn := tls.Client(raw, &tls.Config{InsecureSkipVerify: true, CurvePreferences: []tls.CurveID{tls.X25519}})
	_ = conn.HandshakeContext(c.t.Context()) // a failure shows in what the connection says
	return conn
}

// hearAfter sends a text, and reads until the server has said one of the endings.
func hearAfter(t testing.TB, conn net.Conn, text string, endings ...string) {
	go func() { _, _ = io.WriteString(conn, text) }()
	var said []byte
	for in, end := bufio.NewReader(conn), regexp.MustCompile(strings.Join(endings, "|")); !end.Match(said); {
		piece := make([]byte, 4096)
		n, err := in.Read(piece)
		if said = append(said, piece[:n]...); err != nil && n == 0 {
			t.Errorf("want one of %q, got %.300q: %v", endings, said, err)
			return
		}
	}
}

func posted(body string) string {
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

func postedOperation(t testing.TB, op wctp.Operation) string {
	body, err := (&wctp.Document{Version: wctp.V13, Operation: op}).Marshal()
	testenv.NoError(t, err)
	return posted(string(body))
}

func mailed(rest string) string {
	return "EHLO a.test\r\nMAIL FROM:<a@a.test>\r\nRCPT TO:<5551001@pager.test>\r\nDATA\r\n" + rest
}

func TestLimits(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	cert, key := testenv.Certificate(t)
	c := crowd{ports: map[string]string{}, inClear: []string{"tap"}, server: serve(t, writeConfig(t, crowdedConfig,
		fmt.Sprintf("tls_cert = %q\ntls_key = %q", cert, key), "listen = '127.0.0.1:0'\nallow = ['127.0.0.0/29']",
		listen(t).Addr(), term.link()))}
	for _, input := range []string{"console", "web", "snpp", "mail", "tap"} {
		c.ports[input] = c.address(input)
	}
	nurseCall := c.dial("tap", 1)
	c.fill()
	c.strain()

	fromAfar := &wctp.SubmitClientMessage{
		From: wctp.Originator{ID: "lab", MiscInfo: "hunter2"}, To: wctp.Recipient{ID: "5551001"}, Payload: wctp.Payload{Text: "By WCTP"},
	}
	hearAfter(t, c.dial("web", 200), postedOperation(t, fromAfar), `successCode="200"`)
	hearAfter(t, c.dial("mail", 1), mailed("Subject: By mail\r\n\r\n.\r\n"), "queued as")
	hearAfter(t, c.dial("snpp", 200), "LOGI lab hunter2\r\nPAGE 5551001\r\nMESS By SNPP\r\nSEND\r\n", "Message queued")
	hearAfter(t, nurseCall, "\x025551001\rBy TAP\r\x03340\r", "211 ")
	hearAfter(t, c.dial("console", 1), "GET /healthz HTTP/1.0\r\n\r\n", "200 OK")
	for _, text := range []string{"By WCTP", "By mail", "By SNPP", "By TAP"} {
		term.await(t, text)
	}
	c.checkMemory()
}

func TestLimitsOfTheHTTPHL7AndESPAInputs(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	inputs := strings.ReplaceAll(httpInput+monitorInput+panelInput, `["127.0.0.1"]`, `["127.0.0.0/29"]`)
	c := crowd{ports: map[string]string{}, inClear: []string{"api", "monitors", "panel"}, server: serve(t, writeConfig(t, "%s%s", inputs, term.link()))}
	postedPage := func(text string) string {
		body := fmt.Sprintf(`{"recipient": "5551001", "text": %q}`, text)
		return strings.Replace(posted(body), "/ HTTP/1.1\r\n", "/v1/pages HTTP/1.1\r\nContent-Type: application/json\r\n", 1)
	}
	long := strings.Repeat("x", 600<<10)
	for input, door := range map[string]struct{ unfinished, tooLong, refusal string }{
		"api":      {postedPage(long[:500<<10])[:16<<10], postedPage(long), "413 "},
		"monitors": {alertFor("5551001", long)[:64<<10], alertFor("5551001", long), `\|102\^`},
		"panel":    {espaCall("5551001", long)[:2000], espaCall("5551001", long[:3000]), "3\x15"},
	} {
		c.ports[input] = c.address(input)
		for range 224 {
			_, err := io.WriteString(c.dial(input, 2), door.unfinished)
			testenv.NoError(t, err)
		}
		// HL7 and ESPA have no words for a full listener.
		said, err := io.ReadAll(c.dial(input, 2))
		testenv.NoError(t, err)
		status, _, _ := strings.Cut(string(said), "\r\n")
		testenv.Equal(t, "what one too many hears from "+input, status, map[string]string{"api": "HTTP/1.1 503 Service Unavailable"}[input])
		hearAfter(t, c.dial(input, 3), door.tooLong, door.refusal)
	}

	c.post("5551001", "By HTTP")
	c.alert("5551001", "By HL7")
	testenv.NoError(t, pageByESPA(t.Context(), c.ports["panel"], "5551001", "By ESPA"))
	term.await(t, "By ESPA")
	testenv.Equal(t, "pages", term.all(), []string{"5551001: By HTTP", "5551001: By HL7", "5551001: By ESPA"})
	c.checkMemory()
}

func (c crowd) checkMemory() {
	t := c.t
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.cmd.Process.Pid))
	testenv.NoError(t, err)
	kibibytes, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	testenv.NoError(t, err)
	peak := kibibytes * 1024 / 1e6
	t.Logf("peak resident memory: %d MB", peak)
	if peak >= 150 {
		t.Error("that is not under 150 MB")
	}
}

// fill takes every listener to its limits, and checks the refusals.
func (c crowd) fill() {
	for _, door := range []struct{ input, refusal, unfinished string }{
		{"console", "503 Service Unavailable", "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"},
		{"snpp", "^421 Too many connections", "MESS " + strings.Repeat("x", 16<<10)},
		{"mail", "^421 4.7.0 Too many connections", "EHLO " + strings.Repeat("x", 16<<10)},
		{"tap", "^512 .*\r\x1b\x04\r", ""},
		{"web", "503 Service Unavailable", posted(strings.Repeat(" ", wctp.MaxDocumentSize))[:40<<10]},
	} {
		perAddress := 224
		if door.input == "web" {
			perAddress = 336
		}
		for range perAddress {
			_, err := io.WriteString(c.dial(door.input, 2), door.unfinished)
			testenv.NoError(c.t, err)
		}
		hearAfter(c.t, c.dial(door.input, 2), "", door.refusal)
		for i := range 80 {
			host := 10 + i%40
			if door.input == "tap" { // it hangs up on strangers
				host = 3
			}
			_, _ = io.WriteString(c.dial(door.input, host), door.unfinished) // some are refused
		}
	}
	response, err := http.ReadResponse(bufio.NewReader(c.dial("web", 2)), nil)
	testenv.NoError(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	testenv.NoError(c.t, err)
	testenv.Equal(c.t, "refusal", string(text), "Too many connections: try again shortly\n")
}

// strain sends the largest of everything at once.
func (c crowd) strain() {
	var senders sync.WaitGroup
	defer senders.Wait()
	send := func(n int, input string, host int, text string, endings ...string) {
		for range n {
			conn := c.dial(input, host)
			senders.Go(func() { hearAfter(c.t, conn, text, endings...) })
		}
	}
	const busy = `errorCode="604"`
	multi := &wctp.SendMsgMulti{From: wctp.Originator{ID: "ward"}, Control: wctp.Control{MessageID: "all"}, Payload: wctp.Payload{Text: strings.Repeat("x", 4000)}}
	for i := range wctp.MaxRecipients {
		multi.To = append(multi.To, wctp.Recipient{ID: strconv.Itoa(7770000 + i)})
	}
	send(1, "web", 4, postedOperation(c.t, multi), "1000 of 1000")
	elements := "<wctp-Operation>" + strings.Repeat(`<a b="" c="" d="" e="" f="" g="" h="" i="" j=""/>`, 20_000)
	send(8, "web", 5, posted(elements), "more than 20000 elements", busy)
	send(2, "web", 5, posted(strings.Repeat(" ", 2<<20)), "over the limit", busy)
	attachment := "Subject: Scan\r\nContent-Type: image/png\r\n\r\n" + strings.Repeat(strings.Repeat("x", 998)+"\r\n", 10_000)
	send(3, "mail", 4, mailed(attachment+".\r\n"), "queued as")
	send(4, "mail", 5, strings.Repeat("x", 64<<10), "500 5.4.0")
	send(4, "snpp", 5, strings.Repeat("x", 18<<10), "421 A line")
}
