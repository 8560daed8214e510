package e2e

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// monitorInput pages only whom an alert names.
const monitorInput = `
[input.monitors]
type = "hl7"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
to = ["{unit}"]
text = "{event}"
`

// alertFor is a PCD-04 that asks for a recipient, in its MLLP frame. Its text is its id too.
func alertFor(recipient, text string) string {
	text = strings.NewReplacer(`\`, `\E\`, "|", `\F\`, "^", `\S\`, "~", `\R\`, "&", `\T\`).Replace(text)
	return fmt.Sprintf("\x0bMSH|^~\\&|MON||||||ORU^R40^ORU_R40|1|P|2.6|||AL|NE\rOBR|1||%[2]s\rPRT|1|AD||AR|%[1]s\r"+
		"OBX|1|ST|196670^MDC_EVT_LO^MDC||%[2]s\rOBX|2|ST|68481^MDC_ATTR_EVENT_PHASE^MDC||start\r\x1c\r", recipient, text)
}

// alert pages through monitorInput.
func (s *server) alert(recipient, text string) {
	s.t.Helper()
	testenv.NoError(s.t, pageByHL7(s.t.Context(), s.address("monitors"), recipient, text))
}

// pageByHL7 may be called again with the same text, which is then the same alert.
func pageByHL7(ctx context.Context, address, recipient, text string) error {
	return converse(ctx, address, alertFor(recipient, text), `\rMSA\|CA\|`, `\rMSA\|C[ER]\|`)
}

func TestAnAlertFromMLLPSendPagesOnceThroughAKillAndIsCleared(t *testing.T) {
	t.Parallel()
	program, term := testenv.Program(t, "mllp_send", "python3-hl7"), newTerminal(t)
	s := serve(t, writeConfig(t, `%s
[input.monitors]
type = "hl7"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
to = ["{unit}-{room}-{bed}", "{unit}", "5550000"]
[subscriber.icu]
devices = ["terminal:5551002"]
escalate = { after = "1h", to = "5559000" }
`, term.link()))
	send := func(sample, id, newID string) {
		content, err := os.ReadFile(testenv.Shared(t, "samples", "ihe", sample))
		testenv.NoError(t, err)
		path := filepath.Join(t.TempDir(), sample)
		testenv.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(content), "|"+id+"|", "|"+newID+"|", 1)), 0o600))
		host, port, _ := net.SplitHostPort(s.address("monitors"))
		sender := start(t, program, "--loose", "--file", path, "--port", port, host)
		sender.wait() // its status is 0 for a refusal too
		testenv.Contains(t, sender.output.String(), "\rMSA|CA|"+newID+"\r")
	}

	send("pcd04-start.hl7", "M1", "M1")
	const text = ": ICU 12 B: SpO2 low & falling, 84%"
	term.await(t, "5551002"+text)
	term.await(t, "5551001"+text)
	testenv.Eventually(t, "both to be on record as sent", func() bool { return !strings.Contains(s.queue(0, "list"), "queued") })

	s.kill()
	s = serve(t, s.config)
	send("pcd04-start.hl7", "M1", "M9")
	send("pcd04-end.hl7", "M2", "M10")
	testenv.Contains(t, s.queue(0, "show", "1"), "cleared by its sender")
	testenv.Contains(t, s.queue(1, "show", "3"), "3")
	testenv.Equal(t, "pages", len(term.all()), 2)
}

func TestHL7InClearAndOverTLS(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	cert, key := testenv.Certificate(t)
	s := serve(t, writeConfig(t, monitorInput+"%stls_cert = %q\ntls_key = %q\n%s", strings.Replace(monitorInput, "monitors", "secure", 1), cert, key, term.link()))
	s.alert("5551001", "BP <90 & falling")
	term.await(t, "5551001: BP <90 & falling")

	trusted, err := trust.Client(cert)
	testenv.NoError(t, err)
	conn, err := (&tls.Dialer{Config: trusted}).DialContext(t.Context(), "tcp", s.address("secure"))
	testenv.NoError(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, alertFor("5551002", "Asystole"))
	testenv.NoError(t, err)
	term.await(t, "5551002: Asystole")
	answer := make([]byte, 512)
	n, err := conn.Read(answer)
	testenv.NoError(t, err)
	testenv.Contains(t, string(answer[:n]), "\rMSA|CA|1\r\x1c\r")
}
