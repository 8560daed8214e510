package smtpgw_test

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smtpgw"
)

const (
	linkFrom   = "Paging <pages@pager.example.org>"
	linkToken  = "7-0-0-abcdefghijklmn"
	linkTagged = "pages+" + linkToken + "@pager.example.org"
)

func ExampleNewLink() {
	fax, err := smtpgw.NewLink(smtpgw.LinkConfig{
		Address: "mail.example.org:587", From: "pages@pager.example.org",
		To: "{address}@fax.example.net", Attach: "pdf",
	}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	abilities, err := fax.Abilities("+1 (202) 555-0123")
	fmt.Println(abilities.Address, err)
	// Output: 12025550123 <nil>
}

func linkFor(t *testing.T, config smtpgw.LinkConfig) *smtpgw.Link {
	t.Helper()
	config.From = linkFrom
	link, err := smtpgw.NewLink(config, nil)
	testenv.NoError(t, err)
	return link
}

func linkPage(text string) *bridge.Outbound {
	body := bridge.Body{Text: text}
	return &bridge.Outbound{
		ID: 7, Address: "icu@example.org", Token: linkToken, Body: body,
		Message: &bridge.Message{Recipient: "icu", Body: body, Origin: bridge.Origin{Sender: "monitor@example.org"}},
	}
}

// linkAnswer is a response to a page that came by mail.
func linkAnswer(response bridge.Response) *bridge.Outbound {
	page := linkPage("Bed 4 asystole\nRoom 412")
	origin := &page.Message.Origin
	origin.Dialect, origin.Ref, origin.Subject = "smtp", "m1@example.org", "Alarm"
	response.From, response.At = "icu-charge", time.Date(2026, 3, 4, 5, 6, 7, 0, time.UTC)
	page.Body.Text, page.Response, page.ToSender = `icu-charge replied: Accept (to "Bed 4 asystole")`, &response, true
	return page
}

func linkFailure(t *testing.T, err error) *bridge.Error {
	t.Helper()
	failure, ok := errors.AsType[*bridge.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *bridge.Error", err)
	}
	return failure
}

// linkToRelay returns a link to a simulated relay, and a function that sends through it.
func linkToRelay(t *testing.T, config smtpgw.LinkConfig) (*smtpgw.Link, func(*bridge.Outbound) sim.Mail) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	mails := make(chan sim.Mail, 1)
	relay := &sim.Relay{OnMail: func(m sim.Mail) { mails <- m }}
	go func() { _ = relay.Serve(t.Context(), listener) }()
	config.Address = listener.Addr().String()
	link := linkFor(t, config)
	return link, func(page *bridge.Outbound) sim.Mail {
		t.Helper()
		_, err := link.Send(t.Context(), page)
		testenv.NoError(t, err)
		return <-mails
	}
}

func TestLinkTemplates(t *testing.T) {
	_, send := linkToRelay(t, smtpgw.LinkConfig{
		To: "{address}@sms.example.net", Subject: "{id} {priority} for {address}", Body: "{sender}: {text}", PlainSender: true,
	})
	page := linkPage("{address} {id}")
	page.Address = "5551001"
	got := send(page)
	got.Raw = nil
	testenv.Equal(t, "mail", got, sim.Mail{
		From: "pages@pager.example.org", To: []string{"5551001@sms.example.net"}, ReplyTo: linkTagged,
		Subject: "7 normal for 5551001", Text: "monitor@example.org: {address} {id}",
	})
}

func TestLinkRedirectedFailureIsOrdinaryMail(t *testing.T) {
	_, send := linkToRelay(t, smtpgw.LinkConfig{})
	page := linkAnswer(bridge.Response{Kind: bridge.NoticeFailed})
	page.ToSender = false
	got := send(page)
	if got.From != linkTagged || bytes.Contains(got.Raw, []byte("multipart/report")) || bytes.Contains(got.Raw, []byte("In-Reply-To")) {
		t.Errorf("from <%s>:\n%s", got.From, got.Raw)
	}
	testenv.Contains(t, got.Text, "> Room 412")
}

func TestLinkDefersAFloodOfAnswers(t *testing.T) {
	link, send := linkToRelay(t, smtpgw.LinkConfig{})
	answer := linkAnswer(bridge.Response{Kind: bridge.Replied})
	for range 100 {
		send(answer)
	}
	_, err := link.Send(t.Context(), answer)
	testenv.Equal(t, "class", linkFailure(t, err).Class, bridge.Temporary)
	send(linkPage("pages are never held"))
	answer.Address = "other@example.org"
	send(answer)
}

func TestLinkFax(t *testing.T) {
	pdftotext := testenv.Program(t, "pdftotext", "poppler-utils")
	link, send := linkToRelay(t, smtpgw.LinkConfig{To: "FAX=+{address}@fax.example.net", Attach: "pdf"})
	read := func(page *bridge.Outbound) string {
		page.Address = "12025550123"
		got := send(page)
		testenv.Equal(t, "envelope and Reply-To", append(got.To, got.ReplyTo), []string{"FAX=+12025550123@fax.example.net", ""})
		cmd := exec.CommandContext(t.Context(), pdftotext, "-layout", "-", "-")
		cmd.Stdin = bytes.NewReader(got.Attachment)
		text, err := cmd.Output()
		testenv.NoError(t, err)
		return strings.Join(strings.Fields(string(text)), " ")
	}

	page := linkPage(`Zoë 39 °C Ωμ Жук (a\b) {nb}`)
	page.Message.Priority, page.PossibleDuplicate = bridge.High, true
	testenv.Contains(t, read(page), page.Body.Text, "URGENT", "To icu", "From monitor@example.org", "second copy", "Sheet 1 of 1", "Message 7")

	reply := linkAnswer(bridge.Response{Kind: bridge.Replied})
	reply.Message.Body.Text = "急 " + strings.Repeat("line\n", 40) + "last"
	text := read(reply)
	testenv.Contains(t, text, "Reply to a page", "From icu-charge", "replied: Accept", "? line", "last", "Sheet 2 of 2")
	testenv.Equal(t, "lines", strings.Count(text, "line"), 40)

	page.Body.Text = strings.Repeat("x\n", 2000)
	_, err := link.Send(t.Context(), page)
	testenv.Equal(t, "cause", linkFailure(t, err).Cause, bridge.TooLong)

	abilities, err := link.Abilities("555-0123")
	testenv.NoError(t, err)
	testenv.Equal(t, "replies", abilities.Replies, bridge.NoReplies)
	for r, want := range map[rune]bool{'é': true, '\n': true, '\t': false, '急': false, '🚨': false} {
		testenv.Equal(t, fmt.Sprintf("carries %q", r), abilities.Carries(r), want)
	}
}

func TestLinkAddresses(t *testing.T) {
	const relay = "127.0.0.1:25" // never dialled
	for _, test := range []struct {
		config smtpgw.LinkConfig
		good   map[string]string
		bad    []string
	}{
		{
			smtpgw.LinkConfig{Address: relay},
			map[string]string{"O'Neil+a@Example.ORG": "O'Neil+a@example.org", "faxto:555@x": `"faxto:555"@x`, "ilo.@x": `"ilo."@x`},
			[]string{"", "icu", "a@x>\r\nDATA", "a@x\n", "a@x, b@x", "A <a@x>", "a%y@x", "y!a@x", `"a@y"@x`, "a@y@x", "-a@x", "é@x", strings.Repeat("a", 253) + "@x"},
		},
		{
			smtpgw.LinkConfig{Address: relay, To: "{address}@sms.example.net"},
			map[string]string{"+15551001": "+15551001", "icu.lead": "icu.lead"},
			[]string{"", "a@x", "a b", "1/T33S=2", "{address}"},
		},
		{
			smtpgw.LinkConfig{Address: relay, To: "fax@example.net", Subject: "{address}", Attach: "pdf"},
			map[string]string{"+1 (202) 555-0123": "12025550123"},
			[]string{"", "icu", "12", "555@x", "555,1"},
		},
	} {
		link := linkFor(t, test.config)
		for address, want := range test.good {
			for _, form := range []string{address, want} {
				got, err := link.Abilities(form)
				testenv.NoError(t, err)
				testenv.Equal(t, form, got.Address, want)
			}
		}
		for _, address := range test.bad {
			if _, err := link.Abilities(address); err == nil {
				t.Errorf("with to = %q, %q was accepted", test.config.To, address)
			}
		}
	}
}

func TestLinkValidate(t *testing.T) {
	for want, spoil := range map[string]func(*smtpgw.LinkConfig){
		"address: is missing":         func(c *smtpgw.LinkConfig) { c.Address = "" },
		"no host and port":            func(c *smtpgw.LinkConfig) { c.Address = "mail" },
		`tls: "ssl" is unknown`:       func(c *smtpgw.LinkConfig) { c.TLS = "ssl" },
		"password in the clear":       func(c *smtpgw.LinkConfig) { c.TLS, c.User, c.Password = "none", "u", "p" },
		"password: is missing":        func(c *smtpgw.LinkConfig) { c.User = "u" },
		"ca_file: has no effect":      func(c *smtpgw.LinkConfig) { c.Address, c.CAFile = "localhost:25", "ca.pem" },
		"a reply token is added":      func(c *smtpgw.LinkConfig) { c.From = "a+b@example.org" },
		"must name the fax service":   func(c *smtpgw.LinkConfig) { c.Attach = "pdf" },
		"at a fixed domain":           func(c *smtpgw.LinkConfig) { c.To = "a@{address}" },
		"to: loses the recipient":     func(c *smtpgw.LinkConfig) { c.To = "a@example.org" },
		"subject: cannot have {text}": func(c *smtpgw.LinkConfig) { c.Subject = "{text}" },
		"body: loses the page":        func(c *smtpgw.LinkConfig) { c.Body = "{summary}" },
	} {
		config := smtpgw.LinkConfig{Address: "mail.example.org:587", From: linkFrom}
		spoil(&config)
		problems := config.Validate()
		testenv.Equal(t, want, len(problems), 1)
		testenv.Contains(t, problems[0].String(), want)
	}
}
