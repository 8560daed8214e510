// Package daemon runs a configuration: its store, its bridge and its inputs.
package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// A Daemon is a bridge with its store open and its ports bound.
type Daemon struct {
	Bridge    *bridge.Bridge
	config    *configs.Config
	log       *slog.Logger
	store     *store.SQLite
	listeners map[string]net.Listener
}

// Open does all that can fail at start-up. Follow it with Run.
func Open(ctx context.Context, config *configs.Config, log *slog.Logger) (*Daemon, error) {
	s, err := store.OpenSQLite(ctx, config.Store)
	if err != nil {
		return nil, err
	}
	d := &Daemon{Bridge: bridge.New(s, config.Directory, log), config: config, log: log, store: s, listeners: map[string]net.Listener{}}
	for _, input := range config.Inputs {
		if input.Listen == "" {
			continue
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", input.Listen)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("input.%s: %w", input.Name, err), d.close())
		}
		d.listeners[input.Name] = listener
		log.Info("listening", "input", input.Name, "type", input.Type, "address", listener.Addr().String())
	}
	return d, nil
}

// Address returns where an input listens.
func (d *Daemon) Address(input string) string { return d.listeners[input].Addr().String() }

// Run serves until ctx ends or an input fails, and closes what Open opened.
func (d *Daemon) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, input := range d.config.Inputs {
		group.Go(func() error {
			listener := d.listeners[input.Name]
			var secure *tls.Config
			if input.Certificate != nil {
				secure = &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{*input.Certificate}}
				if !input.StartsTLS {
					listener = tls.NewListener(listener, secure)
				}
			}
			if err := input.NewServer(d.Bridge, secure, d.log.With("input", input.Name)).Serve(ctx, listener); err != nil {
				return fmt.Errorf("input.%s: %w", input.Name, err)
			}
			return nil
		})
	}
	group.Go(func() error {
		d.Bridge.Run(ctx)
		return nil
	})
	d.log.Info("ready")
	err := errors.Join(group.Wait(), d.close())
	d.log.Info("stopped")
	return err
}

func (d *Daemon) close() error {
	for _, listener := range d.listeners {
		listener.Close() // most are closed already
	}
	return d.store.Close()
}
