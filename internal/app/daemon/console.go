package daemon

import (
	"context"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/console"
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
	s.server = console.New(console.Options{Bridge: d.Bridge, Store: d.store, Access: accessOf(keys), Zone: d.config.TimeZone, Inputs: d.inputs, Troubles: d.troubles, Reload: d.Reload, Simulator: devices, Log: log})
	d.services["console"] = s
	return nil
}

// accessOf takes a file without a console for one that lets nobody in.
func accessOf(keys *configs.Console) staff.Access {
	if keys == nil {
		return staff.Access{}
	}
	return staff.Access{Password: keys.Password, Users: keys.Users(), Provider: keys.OIDC}
}

// reloadAccess gives the running console, if there is one, the users of a new configuration.
func (d *Daemon) reloadAccess(next *configs.Config) {
	if s := d.services["console"]; s != nil {
		s.server.(*console.Console).SetAccess(accessOf(next.Console))
	}
}
