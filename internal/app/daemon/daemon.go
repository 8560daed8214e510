// Package daemon runs a configuration: its store, its bridge, its inputs and
// its console.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/console"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/app/watch"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// A Daemon is a bridge with its store open and its ports bound.
type Daemon struct {
	Bridge *bridge.Bridge
	// config is the one that the process started with.
	config *configs.Config
	log    *slog.Logger
	store  store.Store
	// services are by their table's name in the configuration.
	services map[string]*service
	watcher  *watch.Watcher

	// reloading lets one reload run at a time, and guards inForce, the latest that took effect.
	reloading sync.Mutex
	inForce   *configs.Config
	refusal   atomic.Pointer[view.ReloadRefusal]
}

// Open does all that can fail at start-up. Follow it with Run.
func Open(ctx context.Context, config *configs.Config, log *slog.Logger) (*Daemon, error) {
	return OpenDemo(ctx, config, nil, log)
}

// OpenDemo is Open with simulated devices for the console to show.
func OpenDemo(ctx context.Context, config *configs.Config, devices console.Simulator, log *slog.Logger) (*Daemon, error) {
	for _, warning := range Warnings(config) {
		log.Warn(warning)
	}
	s, err := store.Open(ctx, config.Store, log)
	if err != nil {
		return nil, err
	}
	d := &Daemon{Bridge: bridge.New(s, config.Directory, log), config: config, inForce: config, log: log, store: s, services: map[string]*service{}}
	for _, input := range config.Inputs {
		if err := d.openInput(ctx, input); err != nil {
			return nil, errors.Join(fmt.Errorf("input.%s: %w", input.Name, err), d.close())
		}
	}
	d.openWatcher()
	if err := d.openConsole(ctx, devices); err != nil {
		return nil, errors.Join(fmt.Errorf("console: %w", err), d.close())
	}
	return d, nil
}

func (d *Daemon) openInput(ctx context.Context, input configs.Input) error {
	log := limit.Log(d.log.With("input", input.Name))
	s, err := d.listen(ctx, input, log)
	if err != nil {
		return err
	}
	s.server = input.NewServer(d.Bridge.ForInput(input.Name), s.secure, log)
	d.services["input."+input.Name] = s
	return nil
}

// Address returns where a table such as "input.web" listens.
func (d *Daemon) Address(table string) string { return d.services[table].listener.Addr().String() }

// Run serves until ctx ends or a listener fails, and closes what Open opened.
func (d *Daemon) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, table := range slices.Sorted(maps.Keys(d.services)) {
		group.Go(func() error {
			s := d.services[table]
			if err := s.server.Serve(ctx, s.listener); err != nil {
				return fmt.Errorf("%s: %w", table, err)
			}
			return nil
		})
	}
	expireAudit := func(ctx context.Context) { audit.Expire(ctx, d.store, d.config.AuditRetention, d.log) }
	takeReloads := func(ctx context.Context) { Mailbox(d.store, d.config.Store, d.config.Node).Serve(ctx, d.Reload) }
	for _, run := range []func(context.Context){d.Bridge.Run, d.watcher.Run, takeReloads, expireAudit} {
		group.Go(func() error {
			run(ctx)
			return nil
		})
	}
	d.log.Info("ready")
	err := errors.Join(group.Wait(), d.close())
	d.log.Info("stopped")
	return err
}

func (d *Daemon) close() error {
	for _, s := range d.services {
		if s.listener != nil {
			s.listener.Close() // most are closed already
		}
	}
	return d.store.Close()
}
