package imap

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	goimap "github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
)

// A Mailbox is the way to a folder on a server.
type Mailbox struct {
	config Config
	tls    *tls.Config
	tokens *oauth.Source // nil with a password
	dial   func(ctx context.Context, network, address string) (net.Conn, error)
}

// NewMailbox returns the mailbox of a valid configuration. It reads files, and does not connect.
func NewMailbox(config Config) (*Mailbox, error) {
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	trusted.ServerName = mistakes.Host(config.Address)
	m := &Mailbox{config: config, tls: trusted, dial: (&net.Dialer{Timeout: stepTime}).DialContext}
	if config.OAuth.IsSet() {
		m.tokens, err = oauth.New(config.OAuth, config.User)
	}
	return m, err
}

// Check logs in and opens the folder, since Microsoft takes a login that has no
// right to the mailbox. It reads and moves no mail.
func (m *Mailbox) Check(ctx context.Context) error {
	s, err := m.open(ctx)
	if err == nil {
		s.logOut()
	}
	return err
}

// open returns a session that has the folder selected, and that ends with ctx.
func (m *Mailbox) open(ctx context.Context) (s *session, err error) {
	if m.tokens == nil {
		return m.openWith(ctx, string(m.config.Password))
	}
	err = m.tokens.Use(ctx, func(token string) (err error) {
		s, err = m.openWith(ctx, token)
		return err
	})
	return s, err
}

func (m *Mailbox) openWith(ctx context.Context, secret string) (*session, error) {
	conn, err := m.dial(ctx, "tcp", m.config.Address)
	if err != nil {
		return nil, fmt.Errorf("the mail server cannot be reached: %w", err)
	}
	s := newSession(ctx, conn, secret)
	err = s.step("connecting with tls = "+m.config.security(), func() error { return m.greet(s) })
	if err == nil {
		err = m.logIn(s)
	}
	if err == nil {
		err = s.open(m.config.folder())
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (m *Mailbox) greet(s *session) (err error) {
	options := &imapclient.Options{TLSConfig: m.tls, UnilateralDataHandler: &imapclient.UnilateralDataHandler{Mailbox: s.notice}}
	switch m.config.security() {
	case startTLS:
		if s.client, err = imapclient.NewStartTLS(s.conn, options); err == nil {
			err = s.client.Noop().Wait() // which brings a failed handshake to light
		}
		return err
	case implicitTLS:
		secure := tls.Client(s.conn, m.tls)
		if err := secure.Handshake(); err != nil {
			return plainError{err}
		}
		s.client = imapclient.New(secure, options)
	default:
		s.client = imapclient.New(s.conn, options)
	}
	return s.client.WaitGreeting()
}

func (m *Mailbox) logIn(s *session) error {
	if m.tokens == nil {
		return s.step("logging in", func() error { return s.client.Login(m.config.User, s.secret).Wait() })
	}
	return s.step("logging in", func() error {
		if caps := s.client.Caps(); caps != nil && !caps.Has(goimap.AuthCap(oauth.Mechanism)) {
			return plainError{errors.New("the server does not offer " + oauth.Mechanism)}
		}
		login := &oauth.Login{User: m.config.User, Token: s.secret}
		err := s.client.Authenticate(login)
		reply, refused := errors.AsType[*goimap.Error](err)
		switch {
		case login.Status != "" && err != nil: // what follows may only be about the library's empty answer
			return plainError{fmt.Errorf("%w with status %s", oauth.ErrRefused, login.Status)}
		case refused:
			return plainError{fmt.Errorf("%w: %s", oauth.ErrRefused, oauth.Quote(reply.Text, s.secret))}
		}
		return err
	})
}
