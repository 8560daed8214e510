package limit

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const linesPerMinute = 60

// Log returns a logger on which each kind of warning or error appears at most
// 60 times a minute. The next one to appear says how many were left out.
func Log(log *slog.Logger) *slog.Logger {
	return slog.New(quietHandler{log.Handler(), &tallies{byCaller: map[uintptr]tally{}}})
}

type quietHandler struct {
	slog.Handler
	tallies *tallies
}

func (h quietHandler) Handle(ctx context.Context, record slog.Record) error {
	if record.Level >= slog.LevelWarn {
		omitted, show := h.tallies.count(record.PC)
		if !show {
			return nil
		}
		if omitted > 0 {
			record = record.Clone()
			record.AddAttrs(slog.Int("omitted", omitted))
		}
	}
	return h.Handler.Handle(ctx, record)
}

func (h quietHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return quietHandler{h.Handler.WithAttrs(attrs), h.tallies}
}

func (h quietHandler) WithGroup(name string) slog.Handler {
	return quietHandler{h.Handler.WithGroup(name), h.tallies}
}

// tallies go by the place in the code that logs, as a message can hold an address.
type tallies struct {
	mu       sync.Mutex
	byCaller map[uintptr]tally
}

type tally struct {
	since time.Time
	lines int
}

func (t *tallies) count(caller uintptr) (omitted int, show bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	minute := t.byCaller[caller]
	if time.Since(minute.since) >= time.Minute {
		omitted, minute = max(0, minute.lines-linesPerMinute), tally{since: time.Now()}
	}
	minute.lines++
	t.byCaller[caller] = minute
	return omitted, minute.lines <= linesPerMinute
}
