package e2e

import (
	"net"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// kannelBefore runs Debian's Kannel as the gateway to an SMSC, and returns the address of its sendsms.
func kannelBefore(t *testing.T, phones *smsc) string {
	bearerbox, smsbox := testenv.Server(t, "/usr/sbin/bearerbox", "kannel"), testenv.Server(t, "/usr/sbin/smsbox", "kannel")
	port := func(address string) string { return address[strings.LastIndex(address, ":")+1:] }
	admin, box, sendsms := spareAddresses(t)
	config := writeConfig(t, `group = core
admin-port = %s
admin-interface = 127.0.0.1
admin-password = secret
smsbox-port = %s
smsbox-interface = 127.0.0.1

group = smsc
smsc = smpp
host = 127.0.0.1
port = %s
transceiver-mode = true
smsc-username = test
smsc-password = secret
system-type = ""

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = %s
sendsms-interface = 127.0.0.1

group = sendsms-user
username = pager
password = "p&ss+word"
`, port(admin), port(box), port(phones.address), port(sendsms))
	listening := func(address string) func() bool {
		return func() bool {
			conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
			return err == nil && conn.Close() == nil
		}
	}
	start(t, bearerbox, config).await("bind_transceiver_resp")
	testenv.Eventually(t, "bearerbox", listening(box))
	start(t, smsbox, config).await("Connected to bearerbox")
	testenv.Eventually(t, "smsbox", listening(sendsms))
	return sendsms
}

func TestKannelBehindTheHTTPLink(t *testing.T) {
	t.Parallel()
	phones := newSMSC(t)
	const link = `
type = "http"
url = "http://%[1]s/cgi-bin/sendsms?username=pager&password={password}&from=12025550100&to=%%2B{address}&text={text}"
success = "^0:"
held = "^3:"
alphabet = "gsm"
max_length = 160
`
	config := writeConfig(t, httpInput+`
[link.kannel]
password = "p&ss+word"`+link+`
[link.wrong]
password = "hunter2"`+link+`
[subscriber.kim]
devices = ["wrong:+1 202 555 0123", "kannel:+1 202 555 0123"]
`, kannelBefore(t, phones))
	testenv.Contains(t, command(t, 0, "check", "--links", "--config", config), "ok")
	s := serve(t, config)

	s.post("kim", "BP <90 & “falling” +1 é 50% to=911")
	phones.await(t, "falling")
	s.post("kim", strings.Repeat("5€ ", 45)+"the end") // 142 characters, but over one text
	phones.await(t, "the end")
	s.await(`msg="link down" link=wrong .*HTTP 403`)
	s.terminate()
	testenv.Equal(t, "first text", phones.all()[0], nursePhone+`: BP <90 & "falling" +1 é 50% to=911`)
	testenv.Equal(t, "euros", strings.Count(strings.Join(phones.all(), ""), "5€"), 45)
	for _, private := range []string{"falling", "hunter2", "sendsms"} {
		if strings.Contains(s.output.String(), private) {
			t.Errorf("the log has %q", private)
		}
	}
}
