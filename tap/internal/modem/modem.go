// Package modem places and ends calls with a Hayes-compatible modem.
package modem

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

const (
	commandTimeout = 3 * time.Second

	// breath lets a modem discard leftovers, or finish what it has already said OK to.
	breath = 500 * time.Millisecond

	// guardTime is the silence that must surround +++: a second, with a margin.
	guardTime = 1100 * time.Millisecond
)

// A Result is a line with which a modem ends a command.
type Result string

// The results that callers tell apart.
const (
	OK        Result = "OK"
	Connect   Result = "CONNECT"
	NoCarrier Result = "NO CARRIER"
)

// ParseResult recognises a whole line as a result. Echoed commands and
// progress reports such as RINGING are not results.
func ParseResult(text string) (Result, bool) {
	switch result := Result(strings.TrimSpace(text)); result {
	case OK, NoCarrier, "BUSY", "NO DIALTONE", "NO DIAL TONE", "NO ANSWER", "VOICE", "ERROR", "DELAYED", "BLACKLISTED":
		return result, true
	default:
		if strings.HasPrefix(string(result), string(Connect)) {
			return Connect, true
		}
		return "", false
	}
}

// A Modem is at the near end of a line.
type Modem struct {
	Line  *line.Line
	Init  string
	Trace *slog.Logger
}

// Dial calls number on a prepared modem, and waits for a carrier.
func (m Modem) Dial(ctx context.Context, number string, timeout time.Duration) error {
	if !strings.HasPrefix(number, "T") && !strings.HasPrefix(number, "P") {
		number = "T" + number
	}
	return m.command(ctx, "ATD"+number, Connect, timeout)
}

// Prepare makes the modem ready to dial. Whether or not it succeeds, call
// HangUp afterwards.
func (m Modem) Prepare(ctx context.Context) error {
	if err := m.send(ctx, "\r", breath); err != nil {
		return err
	}
	err := m.command(ctx, m.Init, OK, commandTimeout)
	if errors.Is(err, line.ErrTimeout) {
		// It may still be on a call that an earlier process left open.
		if err = m.HangUp(ctx); err == nil {
			err = m.command(ctx, m.Init, OK, commandTimeout)
		}
	}
	if err != nil {
		return err
	}
	return line.Pause(ctx, breath)
}

// HangUp ends the call by dropping DTR, or by the escape sequence where there
// is no DTR or the modem ignores it.
func (m Modem) HangUp(ctx context.Context) error {
	if m.Line.SetDTR(false) == nil {
		m.Trace.Info("dropped DTR")
		if errors.Join(line.Pause(ctx, breath), m.Line.SetDTR(true)) == nil &&
			m.command(ctx, "ATH0", OK, commandTimeout) == nil {
			return nil
		}
	}
	if err := line.Pause(ctx, guardTime); err != nil {
		return err
	}
	if err := m.send(ctx, "+++", guardTime); err != nil {
		return err
	}
	return m.command(ctx, "ATH0", OK, commandTimeout)
}

// send writes to the modem itself, which an XOFF from the far end does not bind.
func (m Modem) send(ctx context.Context, text string, thenPause time.Duration) error {
	m.Trace.Info("wire", "sent", wire.Notation([]byte(text)))
	m.Line.Resume()
	if _, err := m.Line.Write(ctx, []byte(text)); err != nil {
		return err
	}
	return line.Pause(ctx, thenPause)
}

func (m Modem) command(ctx context.Context, command string, want Result, timeout time.Duration) error {
	for range m.Line.Unread() { // results of earlier commands
		if _, err := m.Line.Next(ctx, time.Now()); err != nil {
			return err
		}
	}
	if err := m.send(ctx, command+"\r", 0); err != nil {
		return err
	}
	var scanner wire.Scanner
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); {
		b, err := m.Line.Next(ctx, deadline)
		if err != nil {
			return err
		}
		for _, token := range scanner.Scan(b) {
			result, ok := ParseResult(token.Text)
			if !ok {
				continue
			}
			m.Trace.Info("wire", "received", string(result))
			switch {
			case result == want:
				return nil
			case result == NoCarrier && want == OK: // the end of the last call, reported late
			default:
				return fmt.Errorf("the modem said %s", result)
			}
		}
	}
	return line.ErrTimeout
}
