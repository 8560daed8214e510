package smppgw_test

import (
	"context"
	"fmt"
	"net"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/smppgw"
)

func ExampleLink() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	// A simulated SMSC stands in for a carrier's.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		fmt.Println(err)
		return
	}
	go func() { _ = (&sim.SMSC{Password: "secret"}).Serve(ctx, listener) }()

	// To send pages, put the link in a bridge.Config.
	link, err := smppgw.NewLink(smppgw.LinkConfig{Address: listener.Addr().String(), SystemID: "bridge", Password: "wrong"}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	phone, err := link.Abilities("+1 202 555 0123")
	fmt.Println(phone.Address, phone.Segments("Call ward 4"), err)
	fmt.Println(link.Check(ctx))
	// Output:
	// 12025550123 1 <nil>
	// the SMSC refused the bind: status 0x0E (wrong password)
}
