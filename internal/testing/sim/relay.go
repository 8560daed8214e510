package sim

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/emersion/go-message/mail"
	"github.com/emersion/go-smtp"
)

const (
	maxMailBytes = 8 << 20
	relayTimeout = time.Minute
)

// A Mail is what a Relay took.
type Mail struct {
	// From and To are the envelope. From is empty for the null sender.
	From string
	To   []string
	Raw  []byte
	// Subject and Text are decoded. Text is the first plain part, with LF line
	// ends and none after the last line.
	Subject, Text string
	// ReplyTo is the bare address of that header, if there is one.
	ReplyTo string
	// Attachment is the first attached file, decoded.
	Attachment     []byte
	AttachmentName string
}

// A Relay is a mail relay with no TLS and no login, which passes nothing on.
// The zero value takes all mail that it can decode. Set the fields before
// serving; the methods are safe for concurrent use.
type Relay struct {
	// OnMail is called with each mail, one at a time, before it is acknowledged.
	OnMail func(Mail)
	// Unknown lists the recipients to refuse with 550, in any letter case.
	Unknown []string

	taking sync.Mutex

	mu    sync.Mutex
	off   bool
	conns map[net.Conn]struct{}
}

// SwitchOff drops the relay's connections. Until SwitchOn it hangs up on new ones.
func (r *Relay) SwitchOff() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.off = true
	for conn := range r.conns {
		conn.Close()
	}
}

// SwitchOn undoes SwitchOff.
func (r *Relay) SwitchOn() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.off = false
}

// Serve answers connections until the listener is closed or ctx ends, which
// closes it. It returns once they have all been hung up.
func (r *Relay) Serve(ctx context.Context, listener net.Listener) error {
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) {
		return &relaySession{relay: r}, nil
	}))
	server.Domain, server.MaxMessageBytes = "relay.invalid", maxMailBytes
	server.ReadTimeout, server.WriteTimeout = relayTimeout, relayTimeout
	server.ErrorLog = log.New(io.Discard, "", 0)

	gate := &relayListener{Listener: listener, relay: r}
	defer gate.calls.Wait()
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	gate.ctx = ctx
	context.AfterFunc(ctx, func() { listener.Close() })
	if err := server.Serve(gate); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

// admit notes a new connection, unless the relay is off.
func (r *Relay) admit(conn net.Conn) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.off {
		return false
	}
	if r.conns == nil {
		r.conns = make(map[net.Conn]struct{})
	}
	r.conns[conn] = struct{}{}
	return true
}

func (r *Relay) forget(conn net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.conns, conn)
}

// relayListener follows each connection, since the library waits for idle ones.
type relayListener struct {
	net.Listener
	ctx   context.Context
	relay *Relay
	calls sync.WaitGroup
}

func (l *relayListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if !l.relay.admit(conn) {
			conn.Close()
			continue
		}
		l.calls.Add(1)
		stop := context.AfterFunc(l.ctx, func() { conn.Close() })
		return &relayConn{Conn: conn, ended: sync.OnceFunc(func() {
			stop()
			l.relay.forget(conn)
			l.calls.Done()
		})}, nil
	}
}

type relayConn struct {
	net.Conn
	ended func()
}

func (c *relayConn) Close() error {
	defer c.ended()
	return c.Conn.Close()
}

type relaySession struct {
	relay    *Relay
	envelope Mail
}

func (s *relaySession) Reset() { s.envelope = Mail{} }

func (s *relaySession) Logout() error { return nil }

func (s *relaySession) Mail(from string, _ *smtp.MailOptions) error {
	s.envelope = Mail{From: from}
	return nil
}

func (s *relaySession) Rcpt(to string, _ *smtp.RcptOptions) error {
	if slices.ContainsFunc(s.relay.Unknown, func(unknown string) bool { return strings.EqualFold(unknown, to) }) {
		return &smtp.SMTPError{Code: 550, EnhancedCode: smtp.EnhancedCode{5, 1, 1}, Message: "No such mailbox"}
	}
	s.envelope.To = append(s.envelope.To, to)
	return nil
}

func (s *relaySession) Data(data io.Reader) (err error) {
	taken := s.envelope
	if taken.Raw, err = io.ReadAll(data); err != nil {
		return err
	}
	if err := taken.decode(); err != nil {
		return err
	}
	if s.relay.OnMail != nil {
		s.relay.taking.Lock()
		defer s.relay.taking.Unlock()
		s.relay.OnMail(taken)
	}
	return nil
}

func (m *Mail) decode() error {
	reader, err := mail.CreateReader(bytes.NewReader(m.Raw))
	if err != nil {
		return err
	}
	if m.Subject, err = reader.Header.Subject(); err != nil {
		return err
	}
	replyTo, err := reader.Header.AddressList("Reply-To")
	if err != nil {
		return err
	}
	if len(replyTo) > 0 {
		m.ReplyTo = replyTo[0].Address
	}
	for {
		part, err := reader.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		content, err := io.ReadAll(part.Body)
		if err != nil {
			return err
		}
		switch header := part.Header.(type) {
		case *mail.InlineHeader:
			if kind, _, _ := header.ContentType(); kind == "text/plain" && m.Text == "" {
				m.Text = strings.TrimRight(strings.ReplaceAll(string(content), "\r\n", "\n"), "\n")
			}
		case *mail.AttachmentHeader:
			if name, _ := header.Filename(); name != "" && m.Attachment == nil {
				m.Attachment, m.AttachmentName = content, name
			}
		}
	}
}
