package session

import (
	"crypto/tls"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// maxBacklog bounds the answers that wait for an SMSC that sends and never reads.
const maxBacklog = 16 << 20

// queue hands a PDU to the writer. The caller holds mu.
func (s *Session) queue(p pdu.PDU) {
	s.trace("sent", p)
	s.out = p.Append(s.out)
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Session) respond(p pdu.PDU) {
	s.mu.Lock()
	if s.err == nil {
		s.queue(p)
	}
	backlog := len(s.out)
	s.mu.Unlock()
	if backlog > maxBacklog {
		s.end(errors.New("the SMSC has stopped reading"))
	}
}

// write sends all that has been queued since its last turn in one call.
func (s *Session) write() {
	defer s.hangUp()
	var batch []byte
	for last := false; !last; {
		select {
		case <-s.wake:
			runtime.Gosched() // senders that are ready to run join this batch
		case <-s.done:
			last = true
		}
		s.mu.Lock()
		batch, s.out = s.out, batch[:0]
		s.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		if _, err := s.conn.Write(batch); err != nil {
			s.end(fmt.Errorf("writing to the SMSC: %w", err))
			return
		}
	}
}

// hangUp skips TLS's closing alert, which can wait five seconds for a dead peer.
func (s *Session) hangUp() {
	if secure, ok := s.conn.(*tls.Conn); ok {
		secure.NetConn().Close()
	}
	s.conn.Close()
}

func (s *Session) read() {
	reader := pdu.NewReader(s.conn)
	for {
		p, err := reader.Read()
		if errors.Is(err, pdu.ErrFraming) {
			s.respond(pdu.PDU{Command: pdu.GenericNack, Status: pdu.BadLength})
		}
		if err != nil {
			s.end(fmt.Errorf("reading from the SMSC: %w", err))
			return
		}
		s.trace("received", p)
		s.hear(p)
		if !p.Command.IsResponse() {
			s.serve(p)
		}
	}
}

// hear notes a sign of life, and settles the request that a PDU answers, if any.
func (s *Session) hear(p pdu.PDU) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.heardAt = time.Now()
	r, open := s.open[p.Sequence]
	if !open || p.Command != r.command.Response() && p.Command != pdu.GenericNack {
		return
	}
	if p.Command == pdu.GenericNack && p.Status == pdu.OK {
		p.Status = pdu.UnknownError // a nack is never a yes
	}
	s.settle(p.Sequence, outcome{Response: Response{Status: p.Status, ID: pdu.String(p.Body)}})
}

// serve answers a request from the SMSC.
func (s *Session) serve(p pdu.PDU) {
	command, sequence := p.Command.Response(), p.Sequence
	switch p.Command {
	case pdu.DeliverSM, pdu.DataSM:
		m, err := p.Message()
		s.options.Deliver(m, err, func(status pdu.Status) {
			s.respond(pdu.PDU{Command: command, Status: status, Sequence: sequence, Body: []byte{0}})
		})
	case pdu.EnquireLink:
		s.respond(pdu.PDU{Command: command, Sequence: sequence})
	case pdu.Unbind:
		s.respond(pdu.PDU{Command: command, Sequence: sequence})
		s.end(errors.New("the SMSC unbound"))
	case pdu.AlertNotification: // has no response (§2.8)
	default:
		s.respond(pdu.PDU{Command: pdu.GenericNack, Status: pdu.BadCommand, Sequence: sequence})
	}
}

// trace leaves out bodies, since they hold the password and the text.
func (s *Session) trace(direction string, p pdu.PDU) {
	if s.options.Trace != nil {
		s.options.Trace.Info("smpp "+direction, "command", fmt.Sprintf("0x%08X", uint32(p.Command)),
			"status", fmt.Sprintf("0x%02X", uint32(p.Status)), "sequence", p.Sequence, "body_bytes", len(p.Body))
	}
}
