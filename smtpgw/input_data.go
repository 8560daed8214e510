package smtpgw

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

var errInputBusy = errors.New("too many large mails at once")

// Data answers even success with an error, which is how go-smtp lets a reply
// carry the tracking number.
func (s *inputSession) Data(r io.Reader) error {
	s.mu.Lock()
	envelope := s.envelope
	s.mu.Unlock()

	body := inputBody{from: r, conn: s.conn, end: time.Now().Add(inputMailTime)}
	mail, err := s.readMail(body, len(envelope.pages)+len(envelope.answers)+len(envelope.namesakes) == 0)
	_, chunked := r.(*io.PipeReader)
	if err == nil && chunked && s.conn.hungUp(s.smtp.Conn()) {
		err = io.ErrUnexpectedEOF
	}
	if err == nil {
		return s.deliver(envelope, email.Mail{Mail: mail, Sender: envelope.sender, Ref: mail.ID()})
	}
	s.conn.skipping.Store(!errors.Is(err, smtp.ErrDataReset))
	s.conn.log.Warn("mail not received", "error", err)
	switch {
	case errors.Is(err, smtp.ErrDataTooLarge):
		return inputReply(552, 3, 4, fmt.Sprintf("a mail has at most %d bytes", s.config.maxSize()))
	case errors.Is(err, smtp.ErrTooLongLine):
		return inputReply(552, 3, 4, fmt.Sprintf("a line has at most %d bytes", inputMaxLine))
	case errors.Is(err, errInputBusy):
		body.renew() // for go-smtp to skip the rest
		return inputReply(452, 3, 1, err.Error()+": try again")
	}
	return inputReply(451, 4, 2, "the mail did not end with CR LF . CR LF in time: try again")
}

// readMail reads a tiny mail at once, and a larger one when its turn comes.
// Of a stranger's it keeps only the start, leaving the large buffers for pages.
func (s *inputSession) readMail(body io.Reader, stranger bool) (*mailtext.Mail, error) {
	raw := bytes.NewBuffer(make([]byte, 0, inputTinyMail+bytes.MinRead))
	if _, err := raw.ReadFrom(io.LimitReader(body, inputTinyMail)); err != nil {
		return nil, err
	}
	if raw.Len() == inputTinyMail {
		giveBack, ok := s.small.Take(s.ctx, s.conn.address, 1, inputSilence)
		if !ok {
			return nil, errInputBusy
		}
		defer giveBack()
		raw.Grow(inputSmallMail - inputTinyMail + bytes.MinRead)
		if _, err := raw.ReadFrom(io.LimitReader(body, inputSmallMail-inputTinyMail)); err != nil {
			return nil, err
		}
	}
	if raw.Len() == inputSmallMail && stranger {
		if _, err := io.Copy(io.Discard, body); err != nil {
			return nil, err
		}
	} else if raw.Len() == inputSmallMail {
		select {
		case buffer := <-s.large:
			if buffer == nil {
				buffer = make([]byte, 0, s.config.maxSize()+2*bytes.MinRead)
			}
			defer func() { s.large <- buffer }()
			raw = bytes.NewBuffer(append(buffer, raw.Bytes()...))
		case <-time.After(inputSilence):
			return nil, errInputBusy
		case <-s.ctx.Done():
			return nil, s.ctx.Err()
		}
		if _, err := raw.ReadFrom(body); err != nil {
			return nil, err
		}
	}
	if raw.Len() > s.config.maxSize() {
		return nil, smtp.ErrDataTooLarge
	}
	return mailtext.Read(raw.Bytes()), nil
}

// An inputBody gives a sender more time for as long as it keeps sending.
type inputBody struct {
	from io.Reader
	conn *inputConn
	end  time.Time
}

func (b inputBody) Read(p []byte) (int, error) {
	// go-smtp fills the whole of p before it returns.
	const step = 512
	b.renew()
	b.conn.pending.Store(0)
	return b.from.Read(p[:min(len(p), step)])
}

func (b inputBody) renew() {
	_ = b.conn.SetReadDeadline(time.Now().Add(min(inputSilence, time.Until(b.end)))) // a closed connection fails the read
}
