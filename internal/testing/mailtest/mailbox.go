package mailtest

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapserver"
	"github.com/emersion/go-imap/v2/imapserver/imapmemserver"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// The login of a Mailbox.
const (
	User     = "pages@example.org"
	Password = "mailbox-s3cret"
)

// Vouched is the top of a mail from nurse@example.org, as a provider delivers it.
const Vouched = "Authentication-Results: mx.example.org; dmarc=pass header.from=example.org\nFrom: Nurse <nurse@example.org>\n"

// A Mailbox is go-imap's server in memory, with one user.
type Mailbox struct {
	tb      testing.TB
	user    *imapmemserver.User
	address string

	mu       sync.Mutex
	obstacle func(command string) error
}

// NewMailbox serves an empty INBOX, without TLS, until the test ends.
func NewMailbox(tb testing.TB, listener net.Listener) *Mailbox {
	m := &Mailbox{tb: tb, user: imapmemserver.NewUser(User, Password), address: listener.Addr().String()}
	testenv.NoError(tb, m.user.Create("INBOX", nil))
	memory := imapmemserver.New()
	memory.AddUser(m.user)
	server := imapserver.New(&imapserver.Options{
		NewSession: func(conn *imapserver.Conn) (imapserver.Session, *imapserver.GreetingData, error) {
			return session{memory.NewSession().(imapserver.SessionMove), m, conn}, nil, nil
		},
		Caps:         imap.CapSet{imap.CapIMAP4rev1: {}, imap.CapMove: {}, imap.CapUIDPlus: {}},
		InsecureAuth: true,
		Logger:       log.New(io.Discard, "", 0),
	})
	go func() { _ = server.Serve(listener) }()
	tb.Cleanup(func() { server.Close() })
	return m
}

// Input is the table of an input that reads the mailbox, in TOML.
func (m *Mailbox) Input(name string) string {
	return fmt.Sprintf("[input.%s]\ntype = 'imap'\naddress = %q\nuser = %q\npassword = %q\nsenders = ['*@example.org']\n", name, m.address, User, Password)
}

// Page delivers a mail that pages a recipient. The id makes its Message-ID.
func (m *Mailbox) Page(id, recipient, text string) {
	m.Deliver(fmt.Sprintf("%sTo: pages+%s@example.org\nMessage-ID: <%s@example.org>\n\n%s\n", Vouched, recipient, id, text), time.Now())
}

// Deliver puts a mail, whose lines end in LF, in the INBOX.
func (m *Mailbox) Deliver(mail string, arrived time.Time) {
	_, err := m.user.Append("INBOX", strings.NewReader(strings.ReplaceAll(mail, "\n", "\r\n")), &imap.AppendOptions{Time: arrived})
	testenv.NoError(m.tb, err)
}

// Count returns how many mails a folder holds.
func (m *Mailbox) Count(folder string) int {
	status, err := m.user.Status(folder, &imap.StatusOptions{NumMessages: true})
	if err != nil {
		return 0
	}
	return int(*status.NumMessages)
}

// Obstruct has a function called before each SELECT, SEARCH, IDLE, MOVE and "FETCH uid" of a
// mail's content. Its error is the server's answer, and io.EOF hangs up. It may be nil.
func (m *Mailbox) Obstruct(obstacle func(command string) error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.obstacle = obstacle
}

type session struct {
	imapserver.SessionMove
	mailbox *Mailbox
	conn    *imapserver.Conn
}

func (s session) before(command string) error {
	s.mailbox.mu.Lock()
	obstacle := s.mailbox.obstacle
	s.mailbox.mu.Unlock()
	if obstacle == nil {
		return nil
	}
	switch err := obstacle(command); {
	case err == nil:
		return nil
	case errors.Is(err, io.EOF):
		s.conn.NetConn().Close()
		return err
	default:
		return &imap.Error{Type: imap.StatusResponseTypeNo, Text: err.Error()}
	}
}

func (s session) Select(folder string, options *imap.SelectOptions) (*imap.SelectData, error) {
	if err := s.before("SELECT"); err != nil {
		return nil, err
	}
	return s.SessionMove.Select(folder, options)
}

func (s session) Search(kind imapserver.NumKind, criteria *imap.SearchCriteria, options *imap.SearchOptions) (*imap.SearchData, error) {
	if err := s.before("SEARCH"); err != nil {
		return nil, err
	}
	return s.SessionMove.Search(kind, criteria, options)
}

// Idle announces nothing if it is obstructed.
func (s session) Idle(w *imapserver.UpdateWriter, stop <-chan struct{}) error {
	if s.before("IDLE") == nil {
		return s.SessionMove.Idle(w, stop)
	}
	<-stop
	return nil
}

func (s session) Fetch(w *imapserver.FetchWriter, mails imap.NumSet, options *imap.FetchOptions) error {
	if len(options.BodySection) > 0 {
		if err := s.before("FETCH " + mails.String()); err != nil {
			return err
		}
	}
	return s.SessionMove.Fetch(w, mails, options)
}

func (s session) Move(w *imapserver.MoveWriter, mails imap.NumSet, folder string) error {
	if err := s.before("MOVE"); err != nil {
		return err
	}
	return s.SessionMove.Move(w, mails, folder)
}
