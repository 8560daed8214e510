package smtpgw

import (
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/lenient"
)

// An inputSession is a dialogue from its HELO on.
type inputSession struct {
	*Input
	ctx       context.Context
	smtp      *smtp.Conn
	conn      *inputConn
	encrypted bool
	login     *bridge.Caller

	mu       sync.Mutex // with BDAT, Data runs beside the commands
	envelope inputEnvelope
}

// An inputEnvelope is what MAIL and RCPT said.
type inputEnvelope struct {
	open   bool
	sender string
	// pages lack their text, which DATA brings.
	pages   []bridge.Submission
	answers []email.Sent
	// untagged is set by our own From address: the mail itself must name its page.
	untagged bool
	// namesakes are the pages for a recipient with that very address, if it names none.
	namesakes  []bridge.Submission
	postmaster bool
}

func (in *Input) newSession(ctx context.Context, c *smtp.Conn) (smtp.Session, error) {
	conn := c.Conn()
	upgraded, started := conn.(*tls.Conn)
	if started {
		conn = upgraded.NetConn()
	}
	s := &inputSession{Input: in, ctx: ctx, smtp: c, conn: conn.(*inputConn)}
	s.encrypted = started || s.conn.implicit != nil
	if in.config.Lenient && !in.config.Allow.Contains(s.conn.address) {
		s.conn.log.Warn("mail refused", "reason", "a lenient input serves only its allow list")
		return nil, inputReply(554, 7, 1, "this port does not serve address "+s.conn.address.String())
	}
	return s, nil
}

// Mail turns nobody away, since anybody may hold a token.
func (s *inputSession) Mail(sender string, _ *smtp.MailOptions) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.envelope.open {
		return inputReply(503, 5, 1, "a mail is already under way: send RSET first")
	}
	s.envelope = inputEnvelope{open: true, sender: sender}
	return nil
}

func (s *inputSession) Rcpt(address string, _ *smtp.RcptOptions) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(address) > email.MaxAddress {
		return inputReply(501, 1, 3, fmt.Sprintf("an address has at most %d bytes", email.MaxAddress))
	}
	address = strings.Clone(address) // or the envelope could keep the whole command
	local, domain := email.CutAddress(address)
	if token := email.Token(local); token != "" {
		return s.addAnswer(token)
	}
	if slices.ContainsFunc(s.config.BounceAddresses, func(ours string) bool { return strings.EqualFold(ours, address) }) {
		s.envelope.untagged = true
		return nil
	}
	if s.isLinkSender(address) {
		return s.addLinkSender(local, domain)
	}
	if s.isPostmaster(local, domain) {
		return s.addPostmaster()
	}
	admission, err := s.admit()
	if isShutOut(err) {
		return s.refuse(err)
	} else if err != nil {
		s.conn.log.Warn("mail refused", "reason", err)
		return inputReply(530, 7, 0, "log in first: "+err.Error())
	}
	if err := s.checkDomain(local, domain); err != nil {
		return err
	}
	page, err := s.vet(local, admission)
	if err != nil {
		return s.refuse(err)
	}
	s.envelope.pages = append(s.envelope.pages, page)
	return nil
}

// addLinkSender takes our own From address from anybody, as it does a token.
func (s *inputSession) addLinkSender(local, domain string) error {
	if admission, err := s.admit(); err == nil && s.checkDomain(local, domain) == nil {
		page, err := s.vet(local, admission)
		if err == nil {
			s.envelope.namesakes = append(s.envelope.namesakes, page)
		} else if inputReplyFor(err).Temporary() {
			return s.refuse(err)
		}
	}
	s.envelope.untagged = true
	return nil
}

func (s *inputSession) checkDomain(local, domain string) error {
	switch ours := s.bridge.Directory().Domain(); {
	case s.config.Lenient && domain == lenient.Domain:
	case ours == "":
		return inputReply(550, 7, 1, "this bridge has no domain set, so no address is its own")
	case !strings.EqualFold(strings.TrimSuffix(domain, "."), ours) || strings.Contains(local, "@"):
		return inputReply(550, 7, 1, "no relaying: only addresses at "+ours+" are taken")
	}
	return nil
}

// vet returns the page that a local part asks for, if the sender may send it.
func (s *inputSession) vet(local string, admission bridge.Admission) (bridge.Submission, error) {
	page := bridge.Submission{Trusted: s.config.Trusted, FailLater: true}
	page.Origin = s.reader.Origin(s.envelope.sender)
	page.Origin.Account = admission.Account
	page.Recipient, page.AuthorizationCode = email.CutCode(local)
	if err := s.bridge.Vet(s.ctx, page); err != nil {
		return page, err
	}
	s.conn.place.Prove()
	return page, nil
}

func (s *inputSession) addAnswer(token string) error {
	sent, err := s.reader.ByToken(s.ctx, token)
	if err != nil {
		return s.refuse(err)
	}
	s.conn.place.Prove()
	s.envelope.answers = append(s.envelope.answers, sent)
	return nil
}

func (s *inputSession) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.envelope = inputEnvelope{}
}

func (s *inputSession) Logout() error { return nil }
