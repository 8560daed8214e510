package demo

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/internal/app/console"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
)

// nurseCallInput is its name in demo.toml.
const nurseCallInput = "nurse-call"

type switchable interface {
	SwitchOff()
	SwitchOn()
}

// A peer is the simulated far end of a link.
type peer interface {
	Serve(context.Context, net.Listener) error
	switchable
}

// devices are the demo's pagers, phones and mailboxes.
type devices struct {
	// peers are by the name of their link in demo.toml.
	peers     map[string]peer
	smsc      *sim.SMSC
	nurseCall nurseCall
	// users are set before the console serves.
	users []staff.User
	// first is closed when anything has arrived.
	first chan struct{}
	once  sync.Once

	mu  sync.Mutex
	out io.Writer
	// shown is what the console shows of them.
	shown []console.Device
}

func newDevices(out io.Writer) *devices {
	d := &devices{out: out, first: make(chan struct{}), shown: []console.Device{
		{Kind: "pager", Link: "terminal", On: true},
		{Kind: "phone", Link: "sms", On: true},
		{Kind: "mailbox", Link: "relay", On: true},
		{Kind: "sender", Link: nurseCallInput, On: true},
	}}
	d.smsc = &sim.SMSC{Receipts: true, OnMessage: func(to, text string) { d.show("phone", to, text) }}
	d.peers = map[string]peer{
		"terminal": &sim.Terminal{OnPage: func(id, text string) { d.show("pager", id, text) }},
		"sms":      d.smsc,
		"relay":    &sim.Relay{OnMail: func(m sim.Mail) { d.show("mailbox", strings.Join(m.To, ", "), m.Text) }},
	}
	return d
}

// serve starts the peers, and returns each one's placeholder and address in turn.
func (d *devices) serve(ctx context.Context, group *errgroup.Group) (addresses []string, err error) {
	for name, p := range d.peers {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", anyPort)
		if err != nil {
			return nil, err
		}
		group.Go(func() error { return p.Serve(ctx, listener) })
		addresses = append(addresses, "{"+name+"}", listener.Addr().String())
	}
	return addresses, nil
}

// show draws what a device has received.
func (d *devices) show(kind, address, text string) {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return -1
		}
		return r
	}, strings.TrimSpace(text))
	d.mu.Lock()
	defer d.mu.Unlock()
	if !isMorningPage(text) {
		fmt.Fprintf(d.out, "\n  +-- %s %s\n  | %s\n  +--\n\n", kind, address, strings.ReplaceAll(text, "\n", "\n  | "))
	}
	d.display(kind, console.Shown{Address: address, Text: text})
	d.once.Do(func() { close(d.first) })
}
