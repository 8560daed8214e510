package configs

import (
	"crypto/tls"
	"log/slog"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/hl7"
)

func (l *loader) hl7Input(e entry, in *Input) {
	keys := hl7.Config{Name: in.Name}
	l.inputKeys(e, in, true, &keys)
	l.checkChoices(e.key, keys.Choices)
	in.Allow = keys.Allow
	zoned := keys // a reload compares keys, and two loads of one zone may differ
	zoned.Zone = l.zone
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return hl7.NewInput(zoned, b, log) }
}
