//go:build unix

package e2e

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAcceptancesAndConfirmAfterReload(t *testing.T) {
	t.Parallel()
	term, listener := newTerminal(t), listen(t)
	phones := &smsc{SMSC: new(sim.SMSC), address: listener.Addr().String()} // which sends no receipts
	go func() { _ = phones.Serve(t.Context(), listener) }()
	base := webInput + term.link() + phones.link() + `
[input.ward]
type = "tap"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
choices = ["Accept"]
[subscriber.ann]
devices = ["sms:12025550123", "terminal:5551001"]
escalate = { after = "1h", to = "5551900" }
`
	s := serve(t, writeConfig(t, "confirm_after = '0s'%s", base))
	s.page("ann", "one")
	s.await("msg=sent message=1")
	testenv.Contains(t, s.reload("confirm_after = '100ms'\nacceptances = ['Ja']"+base), "none of the choices of input.ward accepts", "msg=reloaded")
	phones.Text("12025550123", "ja")
	s.await(`message=1 note="accepted by ann`)

	s.page("ann", "two")
	term.await(t, "5551001: two")
	testenv.Equal(t, "pages for want of a receipt", term.all(), []string{"5551001: two"})
}
