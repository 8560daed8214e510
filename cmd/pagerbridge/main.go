// Pagerbridge carries pages between WCTP, e-mail, SMS and TAP paging terminals.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/pagerbridge/pagerbridge/internal/app/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
