package imap

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	goimap "github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
)

const (
	// stepTime bounds a command and its answer.
	stepTime = time.Minute
	// maxAnswer bounds what a server may say in one step. The largest mail fits.
	maxAnswer = 32 << 20
)

var (
	// errSaidNo marks a command that the server refused. After any other error the session is over.
	errSaidNo  = errors.New("the server said")
	errTooSlow = errors.New("the server did not answer within a minute")
	errTooMuch = plainError{errors.New("the server's answer is too long")}
)

// A plainError is known to quote no mail.
type plainError struct{ error }

func (e plainError) Unwrap() error { return e.error }

// A session is one connection to the server.
type session struct {
	conn   *meteredConn
	client *imapclient.Client
	secret string
	// validity changes when the folder's UIDs start afresh.
	validity uint32
	// arrived signals that the server has announced mail.
	arrived chan struct{}
	unwatch func() bool
}

// A meteredConn fails once it has read more than was allowed.
type meteredConn struct {
	net.Conn
	allowed atomic.Int64
}

func (c *meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.allowed.Add(-int64(n)) < 0 {
		return 0, errTooMuch
	}
	return n, err
}

func newSession(ctx context.Context, conn net.Conn, secret string) *session {
	return &session{
		conn: &meteredConn{Conn: conn}, secret: secret, arrived: make(chan struct{}, 1),
		unwatch: context.AfterFunc(ctx, func() { conn.Close() }),
	}
}

func (s *session) notice(news *imapclient.UnilateralDataMailbox) {
	if news.NumMessages != nil {
		select {
		case s.arrived <- struct{}{}:
		default:
		}
	}
}

// step runs one exchange. The library knows no contexts, and waits for an answer
// without end, so a step is ended by closing the connection.
func (s *session) step(doing string, exchange func() error) error {
	s.conn.allowed.Store(maxAnswer)
	limit := time.AfterFunc(stepTime, func() { s.conn.Close() })
	err := exchange()
	switch inTime := limit.Stop(); {
	case err == nil:
		return nil
	case !inTime:
		return fmt.Errorf("%s: %w", doing, errTooSlow)
	case s.conn.allowed.Load() < 0:
		return fmt.Errorf("%s: %w", doing, errTooMuch)
	}
	return fmt.Errorf("%s: %w", doing, s.discreet(err))
}

// discreet drops the library's own errors, which may quote what it could not parse.
func (s *session) discreet(err error) error {
	if _, plain := errors.AsType[plainError](err); plain {
		return err
	}
	if reply, ok := errors.AsType[*goimap.Error](err); ok {
		return fmt.Errorf("%w %s %s", errSaidNo, reply.Type, oauth.Quote(reply.Text, s.secret))
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return untrusted
	}
	return errors.New("the connection broke, or the answer was not IMAP")
}

func (s *session) open(folder string) error {
	return s.step(fmt.Sprintf("opening the folder %q", folder), func() error {
		selected, err := s.client.Select(folder, nil).Wait()
		if err != nil {
			return err
		}
		s.validity = selected.UIDValidity
		// In place of MOVE the library would delete a mail even if it could not copy it.
		if !s.client.Caps().Has(goimap.CapMove) {
			return plainError{errors.New("the server lacks MOVE (RFC 6851), which this input needs")}
		}
		return nil
	})
}

// uids lists the folder's mail, read or not, since people may open the mailbox too.
func (s *session) uids() (uids []goimap.UID, err error) {
	err = s.step("looking for mail", func() error {
		if err := s.client.Noop().Wait(); err != nil { // some servers search only what they have announced
			return err
		}
		found, err := s.client.UIDSearch(&goimap.SearchCriteria{NotFlag: []goimap.Flag{goimap.FlagDeleted}}, nil).Wait()
		if err == nil {
			uids, err = expand(found.All)
		}
		return err
	})
	return uids, err
}

// expand counts first, since a few bytes can name four billion mails.
func expand(found goimap.NumSet) ([]goimap.UID, error) {
	const maxMails = 1_000_000
	set, _ := found.(goimap.UIDSet)
	var count int64
	for _, span := range set {
		count += int64(span.Stop) - int64(span.Start) + 1
	}
	if count > maxMails || set.Dynamic() {
		return nil, plainError{errors.New("the folder holds over a million mails")}
	}
	uids, _ := set.Nums()
	return uids, nil
}

// describe returns the size and time of arrival of those mails that are still there.
func (s *session) describe(uids []goimap.UID) (found []*imapclient.FetchMessageBuffer, err error) {
	err = s.step("listing the mail", func() error {
		found, err = s.client.Fetch(goimap.UIDSetNum(uids...), &goimap.FetchOptions{UID: true, InternalDate: true, RFC822Size: true}).Collect()
		return err
	})
	return found, err
}

// read returns a mail's first bytes. They are empty if it has gone.
func (s *session) read(uid goimap.UID, limit int) (raw []byte, err error) {
	err = s.step("reading a mail", func() error {
		start := &goimap.FetchItemBodySection{Peek: true, Partial: &goimap.SectionPartial{Size: int64(limit)}}
		found, err := s.client.Fetch(goimap.UIDSetNum(uid), &goimap.FetchOptions{UID: true, BodySection: []*goimap.FetchItemBodySection{start}}).Collect()
		for _, mail := range found {
			if mail.UID == uid && len(mail.BodySection) > 0 {
				raw = mail.BodySection[0].Bytes
			}
		}
		return err
	})
	return raw, err
}

// move creates the folder if need be. Not all servers say TRYCREATE.
func (s *session) move(folder string, uids ...goimap.UID) error {
	return s.step(fmt.Sprintf("moving mail to %q", folder), func() error {
		_, err := s.client.Move(goimap.UIDSetNum(uids...), folder).Wait()
		if _, refused := errors.AsType[*goimap.Error](err); !refused {
			return err
		}
		if s.client.Create(folder, nil).Wait() == nil {
			_ = s.client.Subscribe(folder).Wait() // only so that mail programs show it
		}
		_, err = s.client.Move(goimap.UIDSetNum(uids...), folder).Wait()
		return err
	})
}

// await returns when the server announces mail, and after the limit in any case: an
// IDLE can go silent without closing.
func (s *session) await(ctx context.Context, limit time.Duration) error {
	var idle *imapclient.IdleCommand
	err := s.step("waiting for mail", func() (err error) {
		if s.client.Caps().Has(goimap.CapIdle) {
			idle, err = s.client.Idle()
		}
		return err
	})
	if err != nil && !errors.Is(err, errSaidNo) {
		return err
	}
	select {
	case <-s.arrived:
	case <-time.After(limit):
	case <-s.client.Closed():
	case <-ctx.Done():
	}
	if idle == nil {
		return nil
	}
	return s.step("waiting for mail", func() error {
		if err := idle.Close(); err != nil {
			return err
		}
		return idle.Wait()
	})
}

func (s *session) logOut() {
	_ = s.step("logging out", func() error { return s.client.Logout().Wait() }) // nothing depends on it
	s.close()
}

func (s *session) close() {
	s.unwatch()
	s.conn.Close()
	if s.client != nil {
		s.client.Close()
	}
}
