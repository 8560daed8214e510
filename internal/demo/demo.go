// Package demo runs the real bridge among simulated peers, on loopback, with
// no set-up.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/daemon"
	"github.com/pagerbridge/pagerbridge/internal/sim"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const configTemplate = `domain = "pager.example.org"

[input.web]
type = "wctp"
listen = %q
allow = ["127.0.0.0/8"]

[link.terminal]
type = "tap"
address = %q

[subscriber.icu-charge]
devices = ["terminal:5551001"]

[[route]]
match = "555????"
links = ["terminal"]
`

// Options says how to run the demo.
type Options struct {
	// Once ends the demo when its first page has arrived.
	Once bool
	// Program is how the user starts pagerbridge, for the commands suggested.
	Program string
	Out     io.Writer
	Log     *slog.Logger
}

// Run sends a first page, and goes on serving until ctx ends.
func Run(ctx context.Context, o Options) (err error) {
	dir, err := os.MkdirTemp("", "pagerbridge-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	ctx, stop := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	defer func() {
		stop()
		err = errors.Join(err, group.Wait())
	}()

	paged := make(chan struct{}, 1)
	terminal := &sim.Terminal{OnPage: func(id, text string) {
		fmt.Fprint(o.Out, screen("pager "+id, text))
		select {
		case paged <- struct{}{}:
		default:
		}
	}}
	line, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	group.Go(func() error { return terminal.Serve(ctx, line) })

	path := filepath.Join(dir, "pagerbridge.toml")
	if err := os.WriteFile(path, fmt.Appendf(nil, configTemplate, freeAddress(ctx, "127.0.0.1:8080"), line.Addr()), 0o600); err != nil {
		return err
	}
	config, err := configs.Load(path, o.Log)
	if err != nil {
		return err
	}
	d, err := daemon.Open(ctx, config, o.Log)
	if err != nil {
		return err
	}
	group.Go(func() error { return d.Run(ctx) })

	url := "http://" + d.Address("web") + "/wctp"
	if err := firstPage(ctx, o.Out, url, paged); err != nil {
		return err
	}
	fmt.Fprintf(o.Out, "Send more from another terminal, to icu-charge or any number from 5550000 to 5559999:\n\n  %s send --url %s 5551002 \"Room 12 call\"\n\n", o.Program, url)
	if !o.Once {
		fmt.Fprintln(o.Out, "Press Ctrl-C to stop. Nothing is kept.")
		<-ctx.Done()
	}
	return nil
}

// freeAddress returns the usual address if it is free, and any port if not.
func freeAddress(ctx context.Context, usual string) string {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", usual)
	if err != nil {
		return "127.0.0.1:0"
	}
	listener.Close()
	return usual
}

func firstPage(ctx context.Context, out io.Writer, url string, paged <-chan struct{}) error {
	const text = "Bed 4: temperature 38.9°C, HR ≥ 140. Call José."
	fmt.Fprintf(out, "pagerbridge takes WCTP at %s and pages a simulated TAP terminal.\n\nPaging icu-charge: %s\n", url, text)
	client := wctp.Client{URL: url}
	_, err := client.Submit(ctx, &wctp.SubmitClientMessage{
		From: wctp.Originator{ID: "demo"}, To: wctp.Recipient{ID: "icu-charge"}, Payload: wctp.Payload{Text: text},
	})
	if err != nil {
		return err
	}
	select {
	case <-paged:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(20 * time.Second):
		return errors.New("the first page did not reach the simulated pager")
	}
}

// screen draws what a device shows.
func screen(device, text string) string {
	return fmt.Sprintf("\n  +-- %s\n  | %s\n  +--\n\n", device, strings.ReplaceAll(text, "\n", "\n  | "))
}
