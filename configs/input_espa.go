package configs

import (
	"context"
	"crypto/tls"
	"log/slog"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/espa"
)

func (l *loader) espaInput(e entry, in *Input) {
	keys := espa.Config{Name: in.Name, Listening: e.table["listen"] != nil}
	l.inputKeys(e, in, keys.Listening, &keys)
	l.checkChoices(e.key, keys.Choices)
	if keys.To != "" {
		l.addresses[e.key+".to"] = keys.To
	}
	if !keys.Listening {
		in.Check = func(ctx context.Context) error { return espa.Check(ctx, keys) }
	}
	in.Allow = keys.Allow
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return espa.NewInput(keys, b, log) }
}
