package configs

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"maps"
	"slices"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/imap"
)

func (l *loader) imapInput(e entry, in *Input) {
	keys := imap.Config{Name: in.Name}
	before := len(l.problems)
	l.inputKeys(e, in, false, &keys)
	for _, key := range slices.Sorted(maps.Keys(fields(&in.Listener))) {
		if e.table[key] != nil {
			l.problem(e.key+"."+key, "an imap input dials out and listens nowhere: remove it")
		}
	}
	if len(l.problems) > before {
		return
	}
	if keys.To != "" {
		l.addresses[e.key+".to"] = keys.To
	}
	settings := keys // a reload compares the keys, and may change expire_after
	settings.MaxAge = cmp.Or(keys.MaxAge, l.expireAfter)
	mailbox, err := imap.NewMailbox(settings)
	if err != nil {
		l.problem(e.key, "%v", err)
		return
	}
	in.Check = mailbox.Check
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return imap.NewInput(mailbox, b, log) }
}
