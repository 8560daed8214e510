//go:build unix

package e2e

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// reload rewrites the configuration, and returns what the server logs about it.
func (s *server) reload(content string) (logged string) {
	s.t.Helper()
	before := len(s.output.String())
	testenv.NoError(s.t, os.WriteFile(s.config, []byte(content), 0o600))
	testenv.NoError(s.t, s.cmd.Process.Signal(syscall.SIGHUP))
	testenv.Eventually(s.t, "the reload", func() bool {
		logged = s.output.String()[before:]
		return strings.Contains(logged, "msg=reloaded") || strings.Contains(logged, "reload refused")
	})
	return logged
}

func TestReload(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	certFile, keyFile := testenv.Certificate(t)
	base := webInput + wardInputs + term.link() + fmt.Sprintf("[input.secure]\ntype = 'wctp'\nlisten = '127.0.0.1:0'\ntls_cert = %q\ntls_key = %q\n", certFile, keyFile)
	s := serve(t, writeConfig(t, "%s", base))
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.address("snpp"))
	testenv.NoError(t, err)
	defer conn.Close()

	newCert, newKey := testenv.Certificate(t)
	testenv.NoError(t, os.Rename(newCert, certFile))
	testenv.NoError(t, os.Rename(newKey, keyFile))
	nurse := base + "[subscriber.nurse]\ndevices = ['terminal:5551001']\n"
	if logged := s.reload(nurse); strings.Contains(logged, "restart") {
		t.Error(logged)
	}
	// A connection from before reaches the new subscriber, and the new certificate is served.
	_, err = io.WriteString(conn, "PAGE nurse\r\nMESS one\r\nSEND\r\n")
	testenv.NoError(t, err)
	term.await(t, "5551001: one")
	trusted, err := trust.Client(certFile)
	testenv.NoError(t, err)
	secure, err := (&tls.Dialer{Config: trusted}).DialContext(t.Context(), "tcp", s.address("secure"))
	testenv.NoError(t, err)
	secure.Close()

	testenv.Contains(t, s.reload(base+"[subscriber.nurse]\ndevises = []\n"), "did you mean devices", "nothing has changed")
	testenv.Contains(t, s.reload(base), "reload --force", "nothing has changed")
	spare := "[link.spare]\ntype = 'tap'\naddress = '127.0.0.1:1'\n"
	testenv.Contains(t, s.reload(base+spare+"[subscriber.nurse]\ndevices = ['spare:1']\n"), "needs a restart", "nothing has changed")
	testenv.Contains(t, s.reload(nurse+spare), `needs a restart" key=link.spare`, "msg=reloaded")
	s.page("nurse", "two")
	term.await(t, "5551001: two")
	testenv.Equal(t, "refused in the audit log", strings.Count(command(t, 0, "audit", "--config", s.config, "--user", "SIGHUP"), "refused"), 3)
}
