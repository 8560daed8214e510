package e2e

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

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
