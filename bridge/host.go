package bridge

import (
	"context"
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// HostIsBack ends the wait of whatever is to be pushed to an address. It needs
// no credentials, since all it can cause is one early retry a second.
func (b *Bridge) HostIsBack(ctx context.Context, address string) error {
	device, err := b.work.Directory().Host(address, b.aliases(ctx))
	if _, unknown := errors.AsType[*Refusal](err); unknown {
		return nil
	} else if err != nil {
		return err
	}
	return b.dispatcher.HostIsBack(ctx, device.Link)
}

// Poll records an account's acknowledgements, then returns what still waits
// for it, up to a limit. A parcel comes again until it is acknowledged.
func (b *Bridge) Poll(ctx context.Context, accountName string, acks []Ack, limit int) ([]Parcel, error) {
	return b.dispatcher.Poll(ctx, accountName, acks, limit)
}

// ReporterFor returns the Reporter of the link that sent a page, for news of it
// that arrives at an input instead. Only the page's own next hop may bring
// news: the carrier or host that it went to or, with a nil caller, whoever holds
// the token of a page whose link has ByToken replies. The error is ErrNotFound,
// a *Refusal, or trouble with the store.
func (b *Bridge) ReporterFor(ctx context.Context, token string, caller *Caller) (Reporter, error) {
	device, err := storage.Read(ctx, b.store, func(v View) (Device, error) { return work.TokensDevice(v, token) })
	if err != nil {
		return nil, err
	}
	err = b.work.Directory().AdmitReporter(device, caller)
	if err != nil {
		return nil, err
	}
	return b.receiver.Reporter(device.Link), nil
}

// Bind changes an alias durably. The error is a *Refusal, or trouble with the store.
func (b *Bridge) Bind(ctx context.Context, binding Binding) error {
	binding.Alias = strings.ToLower(strings.TrimSpace(binding.Alias))
	if refusal := b.work.Directory().CheckBinding(binding); refusal != nil {
		return refusal
	}
	return b.work.Update(ctx, func(w *work.Tx) error {
		return w.Bind(binding)
	})
}

func (b *Bridge) aliases(ctx context.Context) directory.Aliases {
	return func(name string) (string, error) {
		return storage.Read(ctx, b.store, func(v View) (string, error) { return work.Aliases(v)(name) })
	}
}
