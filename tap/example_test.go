package tap_test

import (
	"context"
	"fmt"
	"net"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/tap"
)

func ExampleLink() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	// A simulated terminal stands in for one behind a serial server.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		fmt.Println(err)
		return
	}
	terminal := &sim.Terminal{
		Unknown: []string{"5559999"},
		OnPage:  func(pagerID, text string) { fmt.Printf("pager %s shows: %s\n", pagerID, text) },
	}
	go func() { _ = terminal.Serve(ctx, listener) }()

	link, err := tap.NewLink(tap.LinkConfig{Address: listener.Addr().String()}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, pagerID := range []string{"5551001", "5559999"} {
		page := &bridge.Outbound{Address: pagerID, Body: bridge.Body{Text: "Call ward 4"}}
		if _, err := link.Send(ctx, page); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// pager 5551001 shows: Call ward 4
	// the terminal refused the page: 511 no such subscriber
}

func ExampleInputConfig_Validate() {
	config := tap.InputConfig{Name: "nurse-call", Port: "/dev/ttyUSB0", Charset: "windows-1252", Priority: bridge.High}
	for _, problem := range config.Validate() {
		fmt.Println(problem.Key, problem.Text)
	}
	// Output:
	// charset needs eight data bits: set parity = "none", or remove this
}
