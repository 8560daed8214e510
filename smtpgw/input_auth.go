package smtpgw

import (
	"errors"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// mayLogIn keeps passwords off the network wherever TLS is to be had.
func (s *inputSession) mayLogIn() bool {
	return s.encrypted || s.tls == nil || s.config.Lenient || s.conn.address.IsLoopback()
}

func (s *inputSession) AuthMechanisms() []string {
	if !s.mayLogIn() {
		return nil
	}
	return []string{sasl.Plain, sasl.Login}
}

func (s *inputSession) Auth(mechanism string) (sasl.Server, error) {
	switch {
	case !s.mayLogIn():
		return nil, inputReply(538, 7, 11, "send STARTTLS before logging in")
	case mechanism == sasl.Plain:
		return sasl.NewPlainServer(func(_, name, password string) error { return s.logIn(name, password) }), nil
	case mechanism == sasl.Login:
		return &inputLogin{check: s.logIn}, nil
	}
	return nil, smtp.ErrAuthUnknownMechanism
}

func (s *inputSession) logIn(name, password string) error {
	caller := bridge.Caller{Name: name, Password: password, Address: s.conn.address}
	if _, err := s.bridge.Directory().Admit(caller); err != nil {
		s.conn.log.Warn("mail login refused", "reason", err)
		if isShutOut(err) {
			return inputReply(454, 7, 0, err.Error())
		}
		return smtp.ErrAuthFailed
	}
	s.conn.place.Prove()
	s.login = &caller
	return nil
}

// isShutOut tells the one refusal of a login that passes by itself.
func isShutOut(err error) bool {
	refusal, refused := errors.AsType[*bridge.Refusal](err)
	return refused && refusal.Cause == bridge.TooFast
}

// admit asks again for each recipient, so that a reload which disables an
// account reaches the connections that are open.
func (s *inputSession) admit() (bridge.Admission, error) {
	if s.login != nil {
		return s.bridge.Directory().Admit(*s.login)
	}
	return s.bridge.Directory().AdmitAddress(s.conn.address, s.config.Allow)
}

// An inputLogin is the server's side of AUTH LOGIN, which go-sasl lacks.
type inputLogin struct {
	check func(name, password string) error
	name  string
	named bool
}

func (l *inputLogin) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case l.named:
		return nil, true, l.check(l.name, string(response))
	case response == nil:
		return []byte("Username:"), false, nil
	}
	l.name, l.named = string(response), true
	return []byte("Password:"), false, nil
}
