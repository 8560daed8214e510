package cli

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// A visit is a command's work on the store. Its bridge is not run, and so sends nothing itself.
type visit struct {
	ctx    context.Context
	store  store.Store
	bridge *bridge.Bridge
	clock  clock
}

func (v visit) audit(entry audit.Entry) error { return audited(v.ctx, v.store, entry) }

func (v visit) change(entry audit.Entry, change func() error) error {
	return auditedChange(v.ctx, v.store, entry, change)
}

func (f *configFlag) visitBridge(cmd *cobra.Command, work func(visit) error) error {
	return f.visit(cmd, func(config *configs.Config, s store.Store) error {
		return work(visit{cmd.Context(), s, bridge.New(s, config.Directory, slog.New(slog.DiscardHandler)), clock{config.TimeZone}})
	})
}

// visitWith is for flags that hold times, which are read in the file's zone. A
// mistake in them is told even if the file cannot be read.
func visitWith[T any](cmd *cobra.Command, file *configFlag, readFlags func(now time.Time) (T, error), work func(visit, T) error) error {
	zone := time.UTC
	read := func() (T, error) { return readFlags(time.Now().In(zone)) }
	err := file.visitBridge(cmd, func(v visit) error {
		zone = v.clock.zone
		flags, err := read()
		if err != nil {
			return err
		}
		return work(v, flags)
	})
	if _, mistake := read(); err != nil && mistake != nil {
		return misuse{fmt.Errorf("--%w", mistake)}
	}
	return err
}

// A clock shows times in the configured zone.
type clock struct{ zone *time.Location }

func (c clock) stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(c.zone).Format(time.DateTime)
}

func (c clock) heading(title string) string { return title + " (" + c.zone.String() + ")" }
