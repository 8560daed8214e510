package smtpgw

import (
	"errors"
	"fmt"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
)

// logIn presents a password or, with OAuth, a token.
func (c *linkCall) logIn(secret string) error {
	user := c.link.config.User
	switch {
	case c.link.tokens != nil && c.client.SupportsAuth(oauth.Mechanism):
		return c.client.Auth(&oauth.Login{User: user, Token: secret})
	case c.link.tokens != nil:
		return errors.New("it does not offer AUTH " + oauth.Mechanism)
	case c.client.SupportsAuth(sasl.Plain):
		return c.client.Auth(sasl.NewPlainClient("", user, secret))
	case c.client.SupportsAuth(sasl.Login):
		return c.client.Auth(&linkLogin{answers: []string{user, secret}})
	}
	return errors.New("it offers neither AUTH PLAIN nor AUTH LOGIN")
}

// linkLoginRefused words a failed login.
func linkLoginRefused(err error) string {
	const text = "the mail relay did not take our login"
	if refusal, ok := errors.AsType[*linkRefusal](err); ok && refusal.status == (smtp.EnhancedCode{5, 7, 139}) {
		return text + ": passwords or SMTP AUTH may be switched off for this mailbox"
	}
	return text
}

// markRefusedToken tells a relay's no to a token from any other failed login.
func (l *Link) markRefusedToken(err error) error {
	if refusal, ok := errors.AsType[*linkRefusal](err); ok && refusal.code == 535 && l.tokens != nil {
		return fmt.Errorf("%w with %w", oauth.ErrRefused, err)
	}
	return err
}

// linkLogin answers the two prompts of AUTH LOGIN in turn. Relays word them
// in many ways, and the library's client knows only one.
type linkLogin struct{ answers []string }

func (*linkLogin) Start() (mechanism string, initial []byte, err error) { return sasl.Login, nil, nil }

func (l *linkLogin) Next([]byte) ([]byte, error) {
	if len(l.answers) == 0 {
		return nil, sasl.ErrUnexpectedServerChallenge
	}
	answer := l.answers[0]
	l.answers = l.answers[1:]
	return []byte(answer), nil
}
