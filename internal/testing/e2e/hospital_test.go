package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// serveTheHospital runs configs/hospital.toml, with simulators in place of its ports and hosts.
func serveTheHospital(t *testing.T, pagers *terminal, phones *smsc) *server {
	folder := t.TempDir()
	for _, name := range []string{"hospital.toml", "hospital-staff.csv", "hospital-rota.csv"} {
		content, err := os.ReadFile(filepath.Join(testenv.Root(t), "configs", name))
		testenv.NoError(t, err)
		testenv.NoError(t, os.WriteFile(filepath.Join(folder, name), content, 0o600))
	}
	const listening = "listen = '127.0.0.1:0'\nallow = ['127.0.0.1']"
	config := filepath.Join(folder, "hospital.toml")
	manager, _ := startCarrier(t)
	rewrite(t, config,
		`":8080"`, `"127.0.0.1:0"`, `":8081"`, `"127.0.0.1:0"`, `":2575"`, `"127.0.0.1:0"`, "10.2.0.0/24", "127.0.0.1",
		`port = "/dev/ttyS1"`+"\nbaud = 9600", listening, `port = "/dev/ttyS2"`, listening,
		`port = "/dev/ttyS0"`, "address = '"+pagers.address+"'", `"smsc.example.net:3550"`+"\ntls = true", "'"+phones.address+"'",
		"http://10.1.0.5", "http://"+manager)
	return serve(t, config)
}

func TestTheHospitalExample(t *testing.T) {
	t.Parallel()
	pagers := newTerminal(t)
	s := serveTheHospital(t, pagers, newSMSC(t))
	ctx := t.Context()
	cleared := func(text string) {
		t.Helper()
		testenv.Contains(t, s.queue(0, "list", "--json", "--answer", "cleared"), text)
	}

	testenv.NoError(t, pageByTAP(ctx, s.address("ward4"), "4000", "EMERGENCY Room 4"))
	pagers.await(t, "5551201: EMERGENCY Room 4")
	testenv.NoError(t, pageByTAP(ctx, s.address("ward4"), "4000", "CANCEL Room 4"))
	cleared("EMERGENCY Room 4")

	const reset = "4\x1f1"
	testenv.NoError(t, pageByESPA(ctx, s.address("ward5"), "4000", "Room 51"))
	pagers.await(t, "5551201: Room 51")
	testenv.NoError(t, converse(ctx, s.address("ward5"), espaCall("4000", "Room 51", reset), espaTaken, "\x15"))
	cleared("Room 51")

	for unit, pager := range map[string]string{"ICU": "5551001", "5W": "5551400"} {
		alert := strings.NewReplacer("PRT|1|AD||AR|nobody\r", "", "OBR|", "PV1||I|"+unit+"^12^B\rOBR|").Replace(alertFor("nobody", "Apnea in "+unit))
		testenv.NoError(t, converse(ctx, s.address("monitors"), alert, `\rMSA\|CA\|`, `\rMSA\|C[ER]\|`))
		pagers.await(t, pager+": "+unit+" 12 B: Apnea")
	}

	testenv.Contains(t, command(t, 0, "route", "--config", s.config, "--at", "2040-01-03 03:00", "on-call"), "anaesthetist is on duty")
	for path, status := range map[string]string{"/metrics": "200 OK", "/api/messages": "403 Forbidden"} {
		request := "GET " + path + " HTTP/1.0\r\nAuthorization: Bearer change-me-to-a-long-random-token\r\n\r\n"
		testenv.NoError(t, converse(ctx, s.address("console"), request, "^HTTP/1.0 "+status, "\r\n"))
	}
	s.terminate()
}

func TestANurseCallReachesSomebody(t *testing.T) {
	t.Parallel()
	pagers, phones, mailboxes := newTerminal(t), newSMSC(t), newRelay(t)
	pagers.SwitchOff()
	s := serve(t, writeConfig(t, `failover_after = "300ms"
[input.ward]
type = "tap"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
priority = "high"
choices = ["Accept", "Decline"]
responses_to = "mailto:desk@example.org"
%s%s
[link.relay]
type = "smtp"
address = %q
from = "pages@pager.example.org"
[redirect]
mailto = { link = "relay" }

[subscriber.4012]
devices = ["terminal:5551001", "sms:12025550123"]
escalate = { after = "3s", to = "supervisor" }
[subscriber.supervisor]
devices = ["sms:12025550190"]
authorization_code = "4711"
`, pagers.link(), phones.link(), mailboxes.address))

	// A nurse call arrives by TAP. The pager link is down, so it fails over to SMS.
	s.nurseCall("4012", "Bed 4 emergency")
	phones.await(t, "12025550123: Bed 4 emergency\nReply: 1 Accept 2 Decline")
	s.await(`msg=failover message=1 link=sms`)

	// The phone has it, but nobody answers, so it escalates.
	s.await(`msg=delivered message=1`)
	s.await(`nobody answered in time: paging supervisor`)
	phones.await(t, "12025550190: Bed 4 emergency")

	// The answer returns.
	phones.Text("12025550190", "1")
	mailboxes.await(t, `desk@example.org: supervisor replied: Accept (to "Bed 4 emergency")`)
	testenv.Equal(t, "pagers reached", pagers.all(), nil)
}
