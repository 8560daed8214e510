package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The inputs allow only 127.0.0.1, so a page that gets in was known by its true sender.
const balancerAddress, strangerAddress = "127.0.0.2", "127.0.0.3"

// balanced are the listeners behind HAProxy, each with its version of the header and its health check.
var balanced = []struct{ input, header, check string }{
	{"web", "send-proxy-v2", "option httpchk GET /healthz"},
	{"console", "send-proxy", "option httpchk GET /healthz"},
	{"mail", "send-proxy", "option smtpchk"},
	{"ward", "send-proxy-v2", ""},
	{"snpp", "send-proxy", ""},
	{"api", "send-proxy-v2", ""},
	{"monitors", "send-proxy", ""},
	{"panel", "send-proxy-v2", ""},
}

// startHAProxy returns the balancer's address for each listener, and its log.
func startHAProxy(t *testing.T, program string, nodes ...*server) (map[string]string, *buffer) {
	path, log, addresses := filepath.Join(t.TempDir(), "haproxy.cfg"), new(buffer), map[string]string{}
	cmd := exec.CommandContext(t.Context(), program, "-db", "-f", path)
	config := "global\n maxconn 200\n nbthread 1\n log stderr format raw daemon notice\n" +
		"defaults\n mode tcp\n log global\n option log-health-checks\n option redispatch\n retries 3\n" +
		" timeout connect 5s\n timeout check 30s\n timeout client 1m\n timeout server 1m\n source " + balancerAddress + "\n"
	for i, b := range balanced {
		listener := listen(t).(*net.TCPListener)
		socket, err := listener.File()
		testenv.NoError(t, err)
		defer socket.Close()
		cmd.ExtraFiles, addresses[b.input] = append(cmd.ExtraFiles, socket), listener.Addr().String()
		config += fmt.Sprintf("listen %s\n bind fd@%d\n balance roundrobin\n %s\n", b.input, 3+i, b.check)
		for n, node := range nodes {
			config += fmt.Sprintf(" server %c %s %s check inter 1s fall 1 rise 1\n", 'a'+n, node.address(b.input), b.header)
		}
	}
	testenv.NoError(t, os.WriteFile(path, []byte(config), 0o600))
	cmd.Stdout, cmd.Stderr = log, log
	testenv.NoError(t, cmd.Start())
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() {
			t.Log("haproxy:\n", log.String())
		}
	})
	return addresses, log
}

// talk sends something from an address of this machine, and returns all that comes back.
func talk(t *testing.T, from, address, sent string) string {
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).DialContext(t.Context(), "tcp", address)
	testenv.NoError(t, err)
	defer conn.Close()
	_, _ = io.WriteString(conn, sent) // a refusal may reset the connection
	answer, _ := io.ReadAll(conn)
	return string(answer)
}

func TestHAProxyBeforeTwoNodes(t *testing.T) {
	t.Parallel()
	haproxy := testenv.Server(t, "/usr/sbin/haproxy", "haproxy")
	l, database := newLedger(t), testenv.StartPostgres(t).NewDatabase()
	inputs := strings.ReplaceAll(everyInput, "\nlisten", "\nproxies = ['"+balancerAddress+"']\nlisten")
	inputs = strings.Replace(inputs, "[console]", "[console]\npassword = 'sesame'", 1)
	startNode := func(name string) *server {
		return serve(t, writeConfig(t, "node = %q\nstore = %q\n%s%s%s"+`
[watch]
to = "5559000"
after = "2s"
[input.serial]
type = "tap"
listen = "127.0.0.1:0"
node = "a"
[input.quiet]
type = "snpp"
listen = "127.0.0.1:0"
expect_every = "4s"
`, name, database, inputs, l.pager.link(), l.phones.link()))
	}
	a, b := startNode("a"), startNode("b")
	front, log := startHAProxy(t, haproxy, a, b)
	for _, listener := range balanced {
		for _, node := range []string{"a", "b"} {
			testenv.Eventually(t, "a health check of "+listener.input, func() bool { return strings.Contains(log.String(), listener.input+"/"+node+" succeeded") })
		}
	}
	if strings.Contains(a.output.String(), "PROXY") {
		t.Error("a health check was refused")
	}

	const page = "PAGE 5558000\r\nMESS Let in\r\nSEND\r\nQUIT\r\n"
	talk(t, strangerAddress, front["snpp"], page)
	talk(t, balancerAddress, a.address("snpp"), page)
	talk(t, strangerAddress, a.address("snpp"), "PROXY TCP4 127.0.0.1 127.0.0.1 4000 444\r\n"+page)
	testenv.Contains(t, talk(t, strangerAddress, front["console"], "GET /api/messages HTTP/1.0\r\nAuthorization: Bearer sesame\r\n\r\n"), fmt.Sprint(http.StatusOK))
	testenv.Contains(t, command(t, 0, "audit", "--config", a.config), strangerAddress)

	l.targets.Store(&[]map[string]string{front})
	l.doors = everyDoor()
	l.begin(clusterPace)
	l.flows()
	l.pager.await(t, "input quiet is silent")
	testenv.Contains(t, command(t, 0, "reload", "--config", b.config), "Reloaded")
	b.await("msg=reloaded")
	for _, node := range []*server{a, b} {
		node.await("msg=accepted .*input=web")
	}
	a.kill()
	l.flows()
	l.pager.await(t, "input serial is down with node a")
	l.balance()

	testenv.Equal(t, "node a reloaded", strings.Contains(a.output.String(), "msg=reloaded"), false)
	testenv.Equal(t, "a stranger got in", slices.Contains(l.pager.all(), "5558000: Let in"), false)
	news := b.queue(0, "list", "--json", "--recipient", "5559000")
	testenv.Equal(t, "pages about the silence", strings.Count(news, "input quiet is"), 1)
	testenv.Equal(t, "pages about the node", strings.Count(news, "input serial is"), 1)
}
