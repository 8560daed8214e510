package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const (
	nursePhone = "12025550123"
	deadPhone  = "12025550666"
)

// An exchange is a bridge with every kind of input and link. Its WCTP and SNPP links
// and its voice program all lead to a second bridge, which has the far terminal.
type exchange struct {
	*server
	pager, pooled, far *terminal
	phones             *smsc
	mailboxes          *relay
	provider           *provider
	room               *chat
	mailbox            *mailtest.Mailbox
}

func newExchange(t *testing.T) *exchange {
	x := &exchange{
		pager: newTerminal(t), pooled: newTerminal(t), far: newTerminal(t), phones: newSMSC(t, deadPhone), mailboxes: newRelay(t),
		provider: newProvider(t), room: newChat(t), mailbox: mailtest.NewMailbox(t, listen(t)),
	}
	beyond := serve(t, writeConfig(t, webInput+wardInputs+"%s", x.far.link()))
	links := x.pager.link() + x.provider.link() + x.phones.link() + x.room.link() + snppLink(beyond) + x.pooled.poolLink(t)
	x.server = serve(t, writeConfig(t, everyInput+`by-tap.devices = ["terminal:5551001"]
by-pool.devices = ["pool:5561001"]
by-snpp.devices = ["snpp:5552003"]
by-smpp.devices = ["sms:12025550150"]
by-twilio.devices = ["text:13035550150"]
by-smtp.devices = ["relay:doctor@example.org"]
by-wctp.devices = ["carrier:5552001"]
by-http.devices = ["chat:ops"]
by-command.devices = ["voice:5552002"]
%s%s
[link.relay]
type = "smtp"
address = %[3]q
from = "pages@pager.example.org"
[link.fax]
type = "smtp"
address = %[3]q
from = "pages@pager.example.org"
to = "{address}@fax.example.net"
attach = "pdf"
[link.carrier]
type = "wctp"
url = %[4]q
sender = "first"
[link.voice]
type = "command"
run = [%[5]q, "send", "--url", %[4]q, "{address}", "-"]

[redirect]
mailto = { link = "relay", allow = ["*@example.org"] }
faxto = { link = "fax", allow = ["1202*"] }
phoneto = { link = "sms", allow = ["1202*"] }
`, mailboxInput(x.mailbox), links, x.mailboxes.address, beyond.url(), binary))
	x.await(`msg="link up" link=sms`)
	return x
}

func TestEachInputReachesEachLink(t *testing.T) {
	t.Parallel()
	x := newExchange(t)
	inputs := map[string]func(recipient, text string){
		"wctp": func(recipient, text string) { x.page(recipient, text) },
		"smtp": func(recipient, text string) {
			x.mail("ups@example.org", recipient+"@pager.example.org", "Subject: "+text+"\n\n")
		},
		"tap":  func(recipient, text string) { x.nurseCall(recipient, text) },
		"snpp": func(recipient, text string) { x.snpp(recipient, text) },
		"http": x.post,
		"hl7":  x.alert,
		"espa": func(recipient, text string) {
			testenv.NoError(t, pageByESPA(t.Context(), x.address("panel"), recipient, text))
		},
		"imap":   func(recipient, text string) { pageByMailbox(x.mailbox, recipient, text) },
		"smpp":   func(recipient, text string) { x.phones.Text(nursePhone, "pageto:"+recipient+" "+text) },
		"twilio": func(recipient, text string) { x.provider.Text("13035550150", "pageto:"+recipient+" "+text) },
	}
	links := map[string]struct {
		inbox   *inbox
		address string
	}{
		"tap":     {&x.pager.inbox, "5551001"},
		"smpp":    {&x.phones.inbox, "12025550150"},
		"pool":    {&x.pooled.inbox, "5561001"},
		"snpp":    {&x.far.inbox, "5552003"},
		"twilio":  {&x.provider.inbox, "13035550150"},
		"http":    {&x.room.inbox, "ops"},
		"smtp":    {&x.mailboxes.inbox, "doctor@example.org"},
		"wctp":    {&x.far.inbox, "5552001"},
		"command": {&x.far.inbox, "5552002"},
	}
	text := func(input, link string) string { return fmt.Sprintf("from %s to %s: BP <90 & @risk", input, link) }
	for input, send := range inputs {
		for link := range links {
			send("by-"+link, text(input, link))
		}
	}
	for input := range inputs {
		for link, end := range links {
			end.inbox.await(t, end.address+": "+text(input, link))
		}
	}
	x.terminate()
}

func TestAReplyComesBackByEachRedirection(t *testing.T) {
	t.Parallel()
	x := newExchange(t)
	number := 1
	for redirect, end := range map[string]struct {
		inbox  *inbox
		pieces []string
	}{
		"MailTo:desk@example.org":   {&x.mailboxes.inbox, []string{"desk@example.org: ", "nurse replied: Accept"}},
		"FAXTO:+1 (202) 555-0199":   {&x.mailboxes.inbox, []string{"12025550199@fax.example.net: ", ".pdf>"}},
		"phoneto:+1 (202) 555-0177": {&x.phones.inbox, []string{`12025550177: nurse replied: Accept (to "Bed 4")`}},
		"pageto:5551002":            {&x.pager.inbox, []string{`5551002: nurse replied: Accept (to "Bed 4")`}},
	} {
		x.submit(&wctp.SubmitClientMessage{
			To: wctp.Recipient{ID: "nurse"}, Control: wctp.Control{SendResponsesTo: redirect},
			Payload: wctp.Payload{Text: "Bed 4", Choices: []wctp.Choice{{Text: "Accept"}, {Text: "Reject"}}},
		})
		x.phones.await(t, fmt.Sprintf("Reply: %d Accept", number))
		x.phones.Text(nursePhone, fmt.Sprint(number))
		end.inbox.await(t, end.pieces...)
		number += 2
	}
	for _, closed := range []string{"mailto:x@elsewhere.example", "faxto:19005550100", "phoneto:-rf", "pageto:nobody"} {
		_, err := x.client().Submit(t.Context(), &wctp.SubmitClientMessage{To: wctp.Recipient{ID: "nurse"}, Control: wctp.Control{SendResponsesTo: closed}})
		testenv.Contains(t, fmt.Sprint(err), "400")
	}
}

func TestMailIsAnsweredByMail(t *testing.T) {
	t.Parallel()
	x := newExchange(t)
	x.mail("ups@example.org", "nurse@pager.example.org", "Message-ID: <7@example.org>\nSubject: On battery\n\n")
	x.phones.await(t, "On battery")
	x.phones.Text(nursePhone, "looking now")
	x.mailboxes.await(t, "ups@example.org: ", "looking now", "In-Reply-To: <7@example.org>", "Subject: Re: On battery")

	x.mail("ups@example.org", deadPhone+"@pager.example.org", "Subject: Battery low\n\n")
	x.mailboxes.await(t, "ups@example.org: ", "from <>", "message/delivery-status", "Action: failed")
}

func TestAMailedPageIsAnsweredOrBounces(t *testing.T) {
	t.Parallel()
	x := newExchange(t)
	replyTo := func(text string) string {
		return regexp.MustCompile(`reply to <(.*?)>`).FindStringSubmatch(x.mailboxes.await(t, text))[1]
	}
	answered := x.page("by-smtp", "Bed 4")
	x.mail("doctor@example.org", replyTo("Bed 4"), "Auto-Submitted: auto-replied\nSubject: Out of office\n\nBack in May.\n")
	x.mail("doctor@example.org", replyTo("Bed 4"), "Subject: Re: Bed 4\n\nComing.\n\nOn Sunday, pages@pager.example.org wrote:\n> Bed 4\n")
	x.hears(answered, "reply Coming.")

	bounced := x.page("by-smtp", "Bed 5")
	x.mail("", replyTo("Bed 5"), strings.Join([]string{
		"Content-Type: multipart/report; report-type=delivery-status; boundary=b", "",
		"--b", "Content-Type: message/delivery-status", "",
		"Reporting-MTA: dns; mail.example.org", "",
		"Final-Recipient: rfc822; doctor@example.org", "Action: failed", "Status: 5.2.2", "--b--", "",
	}, "\n"))
	x.hears(bounced, "failure 500")
}
