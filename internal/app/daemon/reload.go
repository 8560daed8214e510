package daemon

import (
	"context"
	"crypto/tls"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/reload"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// Mailbox returns where a node takes requests to reload.
func Mailbox(s store.Store, location, node string) reload.Mailbox {
	if !store.IsPostgres(location) {
		node = "" // a container's host name is not that of the shell outside it
	}
	return reload.Mailbox{Store: s, Node: node}
}

// HangUp is Reload for a signal. It goes ahead even if the audit log cannot be
// written, since it is the one way to reload while the store is away.
func (d *Daemon) HangUp(ctx context.Context) {
	const patience = 2 * time.Second
	entry := audit.Entry{User: "SIGHUP", Action: "reload"}
	if !d.Reload(false).Reloaded {
		entry.Outcome = audit.Refused
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := audit.Record(ctx, d.store, entry); err != nil {
		d.log.Error("the reload is not in the audit log", "cause", err)
	}
}

// Reload reads the configuration again, and applies what needs no restart. It
// does all that can fail before it changes anything, and logs the outcome.
// Force lets the directory shrink by any amount.
func (d *Daemon) Reload(force bool) view.ReloadOutcome {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	next, needRestart, err := d.config.Reload()
	if err == nil && !force {
		err = d.inForce.CheckShrinking(next)
	}
	if err != nil {
		return d.refuse(strings.Split(err.Error(), "\n"))
	}
	d.apply(next)
	d.refusal.Store(nil)
	for _, warning := range next.Warnings {
		d.log.Warn(warning)
	}
	for _, key := range needRestart {
		d.log.Warn("this change needs a restart", "key", key)
	}
	d.log.Info("reloaded")
	return view.Reloaded(next.Warnings, needRestart)
}

func (d *Daemon) refuse(mistakes []string) view.ReloadOutcome {
	d.refusal.Store(&view.ReloadRefusal{At: time.Now().UTC(), Mistakes: mistakes})
	for _, mistake := range mistakes {
		d.log.Error("the configuration has a mistake", "problem", mistake)
	}
	d.log.Error("reload refused: nothing has changed")
	return view.NotReloaded(mistakes)
}

func (d *Daemon) apply(next *configs.Config) {
	d.inForce = next
	d.Bridge.Reload(next.Directory)
	d.reloadAccess(next)
	d.watcher.Set(d.watchSettings(next))
	for _, input := range next.Inputs {
		d.renew("input."+input.Name, input.Certificate)
	}
	if next.Console != nil {
		d.renew("console", next.Console.Certificate)
	}
}

func (d *Daemon) renew(table string, certificate *tls.Certificate) {
	if s := d.services[table]; s != nil && certificate != nil {
		s.certificate.Store(certificate)
	}
}
