package daemon

import (
	"crypto/tls"
	"strings"
)

// Reload reads the configuration again, and applies what needs no restart. It
// does all that can fail before it changes anything, and logs the outcome.
func (d *Daemon) Reload() {
	next, needRestart, err := d.config.Reload()
	if err != nil {
		for problem := range strings.SplitSeq(err.Error(), "\n") {
			d.log.Error("the configuration has a mistake", "problem", problem)
		}
		d.log.Error("reload refused: nothing has changed")
		return
	}
	d.Bridge.Reload(next.Directory)
	d.reloadAccess(next)
	for _, input := range next.Inputs {
		d.renew("input."+input.Name, input.Certificate)
	}
	if next.Console != nil {
		d.renew("console", next.Console.Certificate)
	}
	for _, warning := range next.Warnings {
		d.log.Warn(warning)
	}
	for _, key := range needRestart {
		d.log.Warn("this change needs a restart", "key", key)
	}
	d.log.Info("reloaded")
}

func (d *Daemon) renew(table string, certificate *tls.Certificate) {
	if s := d.services[table]; s != nil && certificate != nil {
		s.certificate.Store(certificate)
	}
}
