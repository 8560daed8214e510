package smtpgw_test

import (
	"encoding/json"
	"fmt"
	"net/mail"
	"os/exec"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smtpgw"
)

// linkPeerMail is a mail as Python read it.
type linkPeerMail struct {
	From, Hello, Text string
	To, Defects       []string
	Secure            bool
	Header, Report    map[string]string
}

// linkPeer starts aiosmtpd. It returns the way to it, and a function that
// sends a page there.
func linkPeer(t *testing.T, tls, mechanism string) (smtpgw.LinkConfig, func(*bridge.Outbound) linkPeerMail) {
	t.Helper()
	python := testenv.Program(t, "/usr/bin/python3", "python3-aiosmtpd")
	cert, key := testenv.Certificate(t)
	cmd := exec.CommandContext(t.Context(), python, "testdata/link_relay.py", tls, mechanism, cert, key)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.StdoutPipe()
	testenv.NoError(t, err)
	testenv.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	lines := json.NewDecoder(out)
	var port int
	if lines.Decode(&port) != nil {
		_ = cmd.Wait()
		testenv.Missing(t, "no relay: install the Debian package python3-aiosmtpd\n%s", &complaints)
	}
	config := smtpgw.LinkConfig{Address: fmt.Sprint("127.0.0.1:", port), TLS: tls}
	if tls != "none" {
		config.CAFile, config.User, config.Password = cert, "pager", "s3cret"
	}
	return config, func(page *bridge.Outbound) (got linkPeerMail) {
		t.Helper()
		_, err := linkFor(t, config).Send(t.Context(), page)
		testenv.NoError(t, err)
		testenv.NoError(t, lines.Decode(&got))
		testenv.Equal(t, "defects", got.Defects, nil)
		return got
	}
}

func TestLinkTLSAndLogin(t *testing.T) {
	for tls, mechanism := range map[string]string{"starttls": "LOGIN", "implicit": "PLAIN"} {
		t.Run(tls, func(t *testing.T) {
			t.Parallel()
			config, send := linkPeer(t, tls, mechanism)
			testenv.NoError(t, linkFor(t, config).Check(t.Context()))
			got := send(linkPage("Bed 4"))
			testenv.Equal(t, "secure", got.Secure, true)
			testenv.Equal(t, "greeting", got.Hello, "pager.example.org")

			wrong, anonymous, untrusting := config, config, config
			wrong.Password, anonymous.User, anonymous.Password, untrusting.CAFile = "guess", "", "", ""
			for want, config := range map[string]smtpgw.LinkConfig{"535 5.7.8": wrong, "530 5.7.0": anonymous, "certificate": untrusting} {
				failure := linkFailure(t, linkFor(t, config).Check(t.Context()))
				testenv.Equal(t, want, failure.Class, bridge.LinkDown)
				testenv.Contains(t, failure.Error(), want)
			}
		})
	}
}

func TestLinkMailAsPythonReadsIt(t *testing.T) {
	t.Parallel()
	config, send := linkPeer(t, "none", "")

	page := linkPage("39 °C\r\nBcc: x@example.org\n.\nQUIT\n" + strings.Repeat("long ", 400) + "end")
	page.Message.Priority, page.Message.Origin.Hops = bridge.High, 2
	got := send(page)
	testenv.Equal(t, "text", got.Text, strings.ReplaceAll(page.Body.Text, "\r", "")+"\n")
	testenv.Equal(t, "envelope", append(got.To, got.From), []string{"icu@example.org", linkTagged})
	_, err := mail.ParseDate(got.Header["date"]) // M16, with the Message-ID below
	testenv.NoError(t, err)
	delete(got.Header, "date")
	testenv.Equal(t, "header", got.Header, map[string]string{
		"from": "Paging <pages@pager.example.org>", "to": "icu@example.org", "reply-to": linkTagged, "references": "<" + linkTagged + ">",
		"subject":    "39 °C Bcc: x@example.org . QUIT long long long long long long long...",
		"message-id": "<" + linkToken + "@pager.example.org>", "auto-submitted": "auto-generated",
		"x-auto-response-suppress": "All", "x-pagerbridge-hops": "3", "importance": "high", "x-priority": "1",
		"mime-version": "1.0", "content-type": `text/plain; charset="utf-8"`, "content-transfer-encoding": "quoted-printable",
	})

	got = send(linkAnswer(bridge.Response{Kind: bridge.NoticeFailed, Cause: bridge.TimedOut, Reason: "trop tard\r\nAction: delivered é"}))
	testenv.Equal(t, "the report's sender", got.From, "<>")
	testenv.Contains(t, got.Header["content-type"], "multipart/report", "delivery-status")
	testenv.Contains(t, got.Report["Last-Attempt-Date"], "2026")
	delete(got.Report, "Last-Attempt-Date")
	testenv.Equal(t, "report", got.Report, map[string]string{
		"Reporting-MTA": "dns; pager.example.org", "Final-Recipient": "x-pagerbridge; icu-charge", "Action": "failed",
		"Status": "4.4.7", "Diagnostic-Code": "x-pagerbridge; trop tard Action: delivered ?",
	})

	got = send(linkAnswer(bridge.Response{Kind: bridge.Replied}))
	for name, want := range map[string]string{
		"subject": "Re: Alarm", "in-reply-to": "<m1@example.org>", "references": "<m1@example.org>", "auto-submitted": "auto-replied", "reply-to": "",
	} {
		testenv.Equal(t, name, got.Header[name], want)
	}
	testenv.Contains(t, got.Text, "icu-charge replied: Accept", "The page to icu, from monitor@example.org:\n\n> Bed 4 asystole\n> Room 412")

	config.TLS = "starttls"
	failure := linkFailure(t, linkFor(t, config).Check(t.Context()))
	testenv.Equal(t, "a relay without STARTTLS", failure.Class, bridge.LinkDown)
	testenv.Contains(t, failure.Error(), "STARTTLS")
}
