package daemon

import (
	"time"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/app/watch"
)

// A fallible input can be down while the process runs. One that only listens
// cannot: if its listener fails, Run ends.
type fallible interface{ Fault() error }

// A keptAlive input's protocol has a sign of life other than a page.
type keptAlive interface{ LastHeard() time.Time }

func (d *Daemon) openWatcher() {
	var inputs []watch.Input
	for _, input := range d.config.Inputs {
		s := d.services["input."+input.Name]
		in := watch.Input{Name: input.Name, Type: input.Type}
		if s.listener != nil {
			in.Address = s.listener.Addr().String()
		}
		if server, ok := s.server.(fallible); ok {
			in.Fault = server.Fault
		}
		if server, ok := s.server.(keptAlive); ok {
			in.KeepAlive = server.LastHeard
		}
		inputs = append(inputs, in)
	}
	d.watcher = watch.New(d.Bridge, d.store, inputs, d.watchSettings(d.config), d.log)
}

func (d *Daemon) watchSettings(config *configs.Config) watch.Settings {
	settings := watch.Settings{
		To: config.Watch.To, After: config.Watch.After.Or(time.Minute), Ping: config.Watch.Ping, Elsewhere: config.Watch.Elsewhere,
		Node: d.config.Node, Zone: d.config.TimeZone, ExpectEvery: map[string]time.Duration{},
	}
	for _, input := range config.Inputs {
		if input.ExpectEvery != 0 {
			settings.ExpectEvery[input.Name] = time.Duration(input.ExpectEvery)
		}
	}
	return settings
}

func (d *Daemon) inputs() []view.InputStatus { return d.watcher.Inputs() }

func (d *Daemon) troubles() view.Troubles {
	return view.Troubles{RefusedReload: d.refusal.Load(), WatchFault: d.watcher.Fault()}
}
