package smtpgw_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smtpgw"
)

// A tokenRelay takes any mail, even without a login, and refuses a token as Gmail does:
// with a challenge first.
type tokenRelay struct {
	tokens     *mailtest.Tokens
	challenged bool
}

func (r *tokenRelay) Next(response []byte) (challenge []byte, done bool, err error) {
	token := strings.TrimSuffix(strings.TrimPrefix(string(response), "user="+mailtest.User+"\x01auth=Bearer "), "\x01\x01")
	switch {
	case r.challenged:
		return nil, true, smtp.ErrAuthFailed
	case response == nil:
		return []byte{}, false, nil
	case r.tokens.Valid(token):
		return nil, true, nil
	}
	r.challenged = true
	return []byte(`{"status":"401"}`), false, nil
}

func (*tokenRelay) AuthMechanisms() []string             { return []string{"LOGIN", "XOAUTH2"} }
func (r *tokenRelay) Auth(string) (sasl.Server, error)   { return r, nil }
func (*tokenRelay) Mail(string, *smtp.MailOptions) error { return nil }
func (*tokenRelay) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (*tokenRelay) Data(io.Reader) error                 { return nil }
func (*tokenRelay) Reset()                               {}
func (*tokenRelay) Logout() error                        { return nil }

func oauthOf(tokens *mailtest.Tokens) oauth.Config {
	return oauth.Config{TokenURL: tokens.URL + "/token", ClientID: mailtest.ClientID, ClientSecret: mailtest.ClientSecret}
}

func TestLinkLogsInByOAuth(t *testing.T) {
	t.Parallel()
	tokens := mailtest.NewTokens(t, mailtest.User)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	relay := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &tokenRelay{tokens: tokens}, nil }))
	relay.AllowInsecureAuth, relay.MaxLineLength = true, 12288
	go func() { _ = relay.Serve(listener) }()
	defer relay.Close()

	config := smtpgw.LinkConfig{Address: listener.Addr().String(), From: linkFrom, User: mailtest.User, OAuth: oauthOf(tokens), Trace: true}
	var log strings.Builder
	link, err := smtpgw.NewLink(config, slog.New(slog.NewTextHandler(&log, nil)))
	testenv.NoError(t, err)
	testenv.Equal(t, "window", link.Window(), 3)
	send := func() error {
		_, err := link.Send(t.Context(), linkPage("Bed 4"))
		return err
	}
	testenv.NoError(t, errors.Join(link.Check(t.Context()), send()))
	tokens.Revoke()
	testenv.NoError(t, send())
	testenv.Equal(t, "tokens asked for", len(tokens.Requests()), 2)
	testenv.Equal(t, "a token in the log", strings.Contains(log.String(), "access-"), false)

	stranger, expired := config, config
	stranger.User, expired.OAuth.ClientSecret = "other@example.org", "old"
	for want, config := range map[string]smtpgw.LinkConfig{"the token was refused with 535 5.7.8": stranger, "invalid_client: The secret is wrong.": expired} {
		_, err := linkFor(t, config).Send(t.Context(), linkPage("Bed 4"))
		testenv.Equal(t, "class", linkFailure(t, err).Class, bridge.LinkDown)
		testenv.Contains(t, err.Error(), want)
	}
}

func TestLinkKeepsATokenFromARelayThatCannotTakeIt(t *testing.T) {
	config := linkScripted(t, "AUTH", "235 ok", func() { t.Error("it tried to log in") })
	config.Password, config.OAuth = "", oauthOf(mailtest.NewTokens(t, mailtest.User))
	testenv.Contains(t, fmt.Sprint(linkFor(t, config).Check(t.Context())), "does not offer AUTH XOAUTH2")

	config.Address, config.TLS = "relay.invalid:25", "none"
	testenv.Contains(t, fmt.Sprint(config.Validate()), "would send the token in the clear")
}

func TestLinkExplainsMicrosoftsRefusals(t *testing.T) {
	for _, test := range []struct{ at, reply, want string }{
		{"AUTH", "535 5.7.139 Authentication unsuccessful", "may be switched off"},
		{".", "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException", "our own mailbox is full"},
		{".", "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException", "sending limit"},
	} {
		_, err := linkFor(t, linkScripted(t, test.at, test.reply, func() {})).Send(t.Context(), linkPage("Bed 4"))
		testenv.Equal(t, "class", linkFailure(t, err).Class, bridge.LinkDown)
		testenv.Contains(t, err.Error(), test.want)
	}
}
