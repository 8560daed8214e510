// Package demo runs the real bridge among simulated peers, on loopback, with
// no set-up.
package demo

import (
	"context"
	_ "embed"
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
	"github.com/pagerbridge/pagerbridge/internal/app/daemon"
	"github.com/pagerbridge/pagerbridge/wctp"
)

//go:embed demo.toml
var configTemplate string

const (
	anyPort = "127.0.0.1:0"
	// password is that of every user and account. It guards nothing, since the console asks for no login.
	password = "demo"
	patience = 20 * time.Second
)

const more = `Send more from another terminal, to a pager (555????), a phone (1??????????) or a mailbox (*@example.org):

  %[1]s send --url %[2]s 5551002 "Room 12 call"
  %[1]s send --url %[2]s --choice Accept --choice Reject 12025550123 "Bed 4 alarm"
  %[1]s send --url %[2]s desk@example.org "Lab results are in"

Mail to 5551002@pager.example.org through %[3]s becomes a page too.
A page to cardiology is an alarm: it escalates unless the phone accepts it within ten seconds.

`

const yetMore = `Page whoever is on duty by HTTP, and see the rota from the shell:

  curl -u lab:%[1]s http://%[2]s/v1/pages -d '{"recipient": "on-call", "text": "Bed 3: troponin high"}'
  %[3]s schedule show --config %[4]s

Watch the devices, reply, switch links off and try each role in the console: http://%[5]s/demo

Press Ctrl-C to stop. Nothing is kept.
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

	devices := newDevices(o.Out)
	path := filepath.Join(dir, "pagerbridge.toml")
	addresses, err := devices.serve(ctx, group)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "on-call.csv"), rota(time.Now()), 0o600); err != nil {
		return err
	}
	open := func(web, mail, console, api string) (*daemon.Daemon, error) {
		filled := strings.NewReplacer(append(addresses, "{web}", web, "{mail}", mail, "{console}", console, "{api}", api, "{password}", password)...).Replace(configTemplate)
		if err := os.WriteFile(path, []byte(filled), 0o600); err != nil {
			return nil, err
		}
		config, err := configs.Load(path, o.Log)
		if err != nil {
			return nil, err
		}
		devices.users = config.Console.Users()
		return daemon.OpenDemo(ctx, config, devices, o.Log)
	}
	d, err := open(freeAddress(ctx, "127.0.0.1:8080"), freeAddress(ctx, "127.0.0.1:2525"), freeAddress(ctx, "127.0.0.1:8081"), freeAddress(ctx, "127.0.0.1:8082"))
	if _, taken := errors.AsType[*net.OpError](err); taken { // since we looked, as by a demo started with this one
		d, err = open(anyPort, anyPort, anyPort, anyPort)
	}
	if err != nil {
		return err
	}
	group.Go(func() error { return d.Run(ctx) })
	group.Go(func() error {
		devices.nurseCall.keepAlive(ctx, d.Address("input."+nurseCallInput))
		return nil
	})

	url := "http://" + d.Address("input.web") + "/wctp"
	if err := firstPage(ctx, o.Out, url, devices.first); err != nil {
		return err
	}
	fmt.Fprintf(o.Out, more, o.Program, url, d.Address("input.mail"))
	if o.Once {
		return nil
	}
	if err := playMorning(ctx, d.Address("console"), d.Address("input.api"), devices); err != nil && ctx.Err() == nil {
		o.Log.Warn("the console lacks some of its examples", "cause", err)
	}
	fmt.Fprintf(o.Out, yetMore, password, d.Address("input.api"), o.Program, path, d.Address("console"))
	<-ctx.Done()
	return nil
}

// freeAddress returns the usual address if it is free, and any port if not.
func freeAddress(ctx context.Context, usual string) string {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", usual)
	if err != nil {
		return anyPort
	}
	listener.Close()
	return usual
}

func firstPage(ctx context.Context, out io.Writer, url string, paged <-chan struct{}) error {
	const text = "Bed 4: temperature 38.9°C, HR ≥ 140. Call José."
	fmt.Fprintf(out, "pagerbridge takes WCTP at %s and pages simulated devices by TAP, SMS and mail.\n\nPaging icu-charge: %s\n", url, text)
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
	case <-time.After(patience):
		return errors.New("the first page did not reach the simulated pager")
	}
}
