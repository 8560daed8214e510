// Package optout lets an operator see the phones that have asked for no more
// pages, and undo that.
package optout

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const maxListed = 200

// A Phone has opted out. Since is zero if the first release recorded that.
type Phone struct {
	Address string    `json:"address"`
	Since   time.Time `json:"since,omitzero"`
}

// A List is the first phones that match, in order of number.
type List struct {
	Phones []Phone `json:"opt_outs"`
	More   bool    `json:"more"`
}

// Find lists the phones whose number starts with a prefix.
func Find(ctx context.Context, store storage.Store, prefix string) (List, error) {
	found, err := storage.Read(ctx, store, func(v storage.View) ([]phone.OptOut, error) {
		return phone.OptOuts(v, plain(prefix), maxListed+1)
	})
	list := List{Phones: []Phone{}, More: len(found) > maxListed}
	for _, o := range found[:min(len(found), maxListed)] {
		list.Phones = append(list.Phones, Phone{Address: o.Address, Since: o.Since.UTC()})
	}
	return list, err
}

// Lifted names a phone that gets pages again.
type Lifted struct {
	Address string `json:"address"`
}

// Lift lets pages go to a phone again, and logs who decided so. The error is a
// *page.Refusal if the phone has not opted out.
func Lift(ctx context.Context, store storage.Store, address, who string, log *slog.Logger) (Lifted, error) {
	address = plain(address)
	switch err := store.Update(ctx, func(tx storage.Tx) error { return phone.Lift(tx, address) }); {
	case errors.Is(err, page.ErrNotFound):
		return Lifted{}, page.Refuse(page.Unsupported, "%q has not opted out", address)
	case err != nil:
		return Lifted{}, err
	}
	log.Info("opt-out lifted", "address", address, "by", who)
	return Lifted{address}, nil
}

// plain turns a number as a person writes it into the form in which it is kept.
func plain(typed string) string {
	return strings.ToLower(setting.PlainNumber(page.Storable(strings.TrimSpace(typed))))
}
