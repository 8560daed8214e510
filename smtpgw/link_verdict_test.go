package smtpgw_test

import (
	"context"
	"log/slog"
	"net"
	"net/textproto"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smtpgw"
)

// What a scripted relay can do in place of a reply.
const linkDrop, linkSilence = "drop", "silence"

// linkScripted starts a relay that agrees to everything, except that it gives
// a reply of its own to the command that starts with at.
func linkScripted(t *testing.T, at, reply string, reached func()) smtpgw.LinkConfig {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	usual := map[string]string{"open": "220 hi", "EHLO": "250-hi\r\n250 AUTH PLAIN", "AUTH": "235 ok", "DATA": "354 go", "QUIT": "221 bye"}
	serve := func(conn *textproto.Conn) {
		defer conn.Close()
		var err error
		for command := "open"; err == nil; {
			verb, _, _ := strings.Cut(command, " ")
			answer, special := usual[verb]
			if !special {
				answer = "250 ok"
			}
			if strings.HasPrefix(command, at) {
				answer = reply
				reached()
			}
			if answer == linkDrop {
				return
			}
			if answer != linkSilence {
				_ = conn.PrintfLine("%s", answer)
			}
			if answer == usual["DATA"] {
				command = "."
				_, err = conn.ReadDotBytes()
			} else {
				command, err = conn.ReadLine()
			}
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(textproto.NewConn(conn))
		}
	}()
	return smtpgw.LinkConfig{Address: listener.Addr().String(), From: linkFrom, User: "pager", Password: "s3cret", Trace: true}
}

func TestLinkClassesFailures(t *testing.T) {
	for _, test := range []struct {
		at, reply string
		class     bridge.Class
		cause     bridge.Cause
	}{
		{"open", linkDrop, bridge.LinkDown, ""},
		{"open", linkSilence, bridge.LinkDown, ""},
		{"open", "421 busy", bridge.LinkDown, ""},
		{"AUTH", "535 5.7.8 not s3cret", bridge.LinkDown, ""},
		{"MAIL", "451 4.3.0 later", bridge.Temporary, ""},
		{"MAIL", "553 5.7.1 " + linkTagged, bridge.LinkDown, ""},
		{"MAIL", linkDrop, bridge.LinkDown, ""},
		{"RCPT", "450 4.2.0 greylisted", bridge.Temporary, ""},
		{"RCPT", "550 5.1.1 who?", bridge.Permanent, bridge.UnknownRecipient},
		{"RCPT", "554 5.7.1 Relay access denied", bridge.Permanent, bridge.Rejected},
		{"RCPT", "552 5.2.2 mailbox over quota", bridge.Permanent, bridge.Rejected},
		{"RCPT", "450 4.7.1 <a@b>: Sender address rejected: greylisted", bridge.Temporary, ""},
		{"RCPT", "530 log in", bridge.LinkDown, bridge.Rejected},
		{"RCPT", "553 5.7.1 <" + linkTagged + ">: Sender address rejected: not yours", bridge.LinkDown, bridge.Rejected},
		{"DATA", linkDrop, bridge.Temporary, ""},
		{".", "451 Bed 4", bridge.Temporary, ""},
		{".", "554 5.7.1 spam: Bed 4", bridge.Permanent, bridge.Rejected},
		{".", "552 5.3.4 big", bridge.Permanent, bridge.TooLong},
		{".", "Bed 4 is no reply", bridge.Unknown, ""},
		{".", "252 Bed 4", bridge.Unknown, ""},
		{".", linkDrop, bridge.Unknown, ""},
		{".", linkSilence, bridge.Unknown, ""},
	} {
		t.Run(test.at+" "+test.reply, func(t *testing.T) {
			t.Parallel()
			config := linkScripted(t, test.at, test.reply, func() {})
			if test.reply == linkSilence {
				config.Timeout = bridge.Duration(300 * time.Millisecond)
			}
			var log strings.Builder
			link, err := smtpgw.NewLink(config, slog.New(slog.NewTextHandler(&log, nil)))
			testenv.NoError(t, err)
			_, err = link.Send(t.Context(), linkPage("Bed 4"))
			failure := linkFailure(t, err)
			testenv.Equal(t, "class", failure.Class, test.class)
			testenv.Equal(t, "cause", failure.Cause, test.cause)
			testenv.Contains(t, log.String(), "EHLO")
			for _, secret := range []string{"Bed 4", "s3cret", linkToken} {
				if said := err.Error() + "\n" + log.String(); strings.Contains(said, secret) {
					t.Errorf("%q leaked:\n%s", secret, said)
				}
			}
		})
	}
}

func TestLinkWithdrawnPage(t *testing.T) {
	for at, want := range map[string]bridge.Class{"open": bridge.Temporary, "RCPT": bridge.Temporary, ".": bridge.Unknown} {
		ctx, withdraw := context.WithCancel(t.Context())
		_, err := linkFor(t, linkScripted(t, at, linkSilence, withdraw)).Send(ctx, linkPage("Bed 4"))
		failure := linkFailure(t, err)
		testenv.Equal(t, at, failure.Class, want)
		testenv.Contains(t, failure.Error(), context.Canceled.Error())
	}
}

func TestLinkNeedsNoGoodbye(t *testing.T) {
	_, err := linkFor(t, linkScripted(t, "QUIT", linkDrop, func() {})).Send(t.Context(), linkPage("Bed 4"))
	testenv.NoError(t, err)
}

func TestLinkReportOutlivesARefusedNullSender(t *testing.T) {
	link := linkFor(t, linkScripted(t, "MAIL FROM:<>", "550 5.7.1 no", func() {}))
	result, err := link.Send(t.Context(), linkAnswer(bridge.Response{Kind: bridge.NoticeFailed}))
	testenv.NoError(t, err)
	testenv.Contains(t, result.Note, "went from pages@pager.example.org")
}

func TestLinkIsDownWhenTheRelayRefusesOurAccount(t *testing.T) {
	fault := func(name string) string {
		reply, err := os.ReadFile(filepath.Join(testenv.Root(t), "testdata", "faults", "mail", name))
		testenv.NoError(t, err)
		return string(reply)
	}
	for reply, cause := range map[string]string{
		fault("send-as.txt"): "may not send as",
		fault("quota.txt"):   "sending limit",
		"550 5.7.60 SMTP; Client does not have permissions":                        "may not send as",
		"554 5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException":            "may not send as",
		"554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException": "sending limit",
		"454 Throttling failure: Daily message quota exceeded":                     "sending limit",
		"554 Message rejected: Email address is not verified":                      "may not send as",
		"451 Authentication failed: Maximum credits exceeded":                      "sending limit",
		"550 5.7.0 Mail relay denied. Invalid credentials for relay":               "wants a login",
		"550 5.7.708 Access denied":                                                "blocked",
	} {
		for _, at := range []string{"MAIL", "RCPT", "DATA", "."} {
			_, err := linkFor(t, linkScripted(t, at, reply, func() {})).Send(t.Context(), linkPage("Bed 4"))
			failure := linkFailure(t, err)
			testenv.Equal(t, at+" "+reply, failure.Class, bridge.LinkDown)
			testenv.Contains(t, failure.Text, cause)
		}
	}
}

func TestLinkStaysUpWhenTheRelayQuotesAPage(t *testing.T) {
	const text = "mx1 is over its sending limit"
	_, err := linkFor(t, linkScripted(t, ".", "554 5.7.1 spam: "+text, func() {})).Send(t.Context(), linkPage(text))
	testenv.Equal(t, "class", linkFailure(t, err).Class, bridge.Permanent)
}

func TestOneRecipientsRefusalHoldsUpNoOther(t *testing.T) {
	for reply, want := range map[string]bridge.Class{
		"550 5.1.1 Recipient address rejected: undeliverable address: host mx said: 550 over its sending limit": bridge.Permanent,
		"554 5.7.1 Client host rejected: this list is closed":                                                   bridge.LinkDown,
		"530 Authentication is required for other domains":                                                      bridge.LinkDown,
	} {
		_, err := linkFor(t, linkScripted(t, "RCPT", reply, func() {})).Send(t.Context(), linkPage("Bed 4"))
		failure := linkFailure(t, err)
		testenv.Equal(t, reply, failure.Class, want)
		if want == bridge.LinkDown {
			testenv.Equal(t, reply, failure.Cause, bridge.Rejected)
		}
	}
}
