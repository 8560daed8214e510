package daemon

import (
	"context"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/console"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

func (d *Daemon) openConsole(ctx context.Context, devices console.Simulator) error {
	keys := d.config.Console
	if keys == nil {
		return nil
	}
	log := limit.Log(d.log.With("input", "console"))
	s, err := d.listen(ctx, configs.Input{Type: "console", Listener: keys.Listener}, log)
	if err != nil {
		return err
	}
	s.server = console.New(console.Options{Bridge: d.Bridge, Store: d.store, Access: accessOf(keys), Zone: d.config.TimeZone, Inputs: d.inputs, Simulator: devices, Log: log})
	d.services["console"] = s
	return nil
}

// accessOf takes a file without a console for one that lets nobody in.
func accessOf(keys *configs.Console) staff.Access {
	if keys == nil {
		return staff.Access{}
	}
	return staff.Access{Password: keys.Password, Users: keys.Users, Provider: keys.OIDC}
}

// reloadAccess gives the running console, if there is one, the users of a new configuration.
func (d *Daemon) reloadAccess(next *configs.Config) {
	if s := d.services["console"]; s != nil {
		s.server.(*console.Console).SetAccess(accessOf(next.Console))
	}
}

// A fallible input can be down while the process runs. One that only listens
// cannot: if its listener fails, Run ends.
type fallible interface{ Fault() error }

func (d *Daemon) inputs() []view.InputStatus {
	var inputs []view.InputStatus
	for _, input := range d.config.Inputs {
		s := d.services["input."+input.Name]
		status := view.InputStatus{Name: input.Name, Type: input.Type}
		if s.listener != nil {
			status.Address = s.listener.Addr().String()
		}
		if server, ok := s.server.(fallible); ok {
			if err := server.Fault(); err != nil {
				status.Fault = err.Error()
			}
		}
		inputs = append(inputs, status)
	}
	return inputs
}
