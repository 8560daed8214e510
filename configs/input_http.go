package configs

import (
	"crypto/tls"
	"log/slog"
	"net/http"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/httpinput"
)

func (l *loader) httpInput(e entry, in *Input) {
	keys := httpinput.Config{Name: in.Name}
	l.inputKeys(e, in, true, &keys)
	in.Allow = keys.Allow
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server {
		return httpinput.New(keys, b, callbacks(b.Directory().Links()), log)
	}
}

// callbacks returns, by name, the handlers of the links whose provider calls back.
func callbacks(links []bridge.LinkConfig) map[string]http.Handler {
	handlers := map[string]http.Handler{}
	for _, link := range links {
		if called, ok := link.Link.(interface{ Callbacks() http.Handler }); ok {
			handlers[link.Name] = called.Callbacks()
		}
	}
	return handlers
}
