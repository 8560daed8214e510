// Package accept is the loop of a server that has a goroutine for each connection.
package accept

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"
)

// Each serves connections until ctx ends, and returns nil, or until something
// else closes the listener, and returns that error. Either way it closes the
// listener, ends the context that it gave to serve, and waits for each call.
func Each(ctx context.Context, listener net.Listener, log *slog.Logger, serve func(context.Context, net.Conn)) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	running.Go(func() {
		<-ctx.Done()
		listener.Close()
	})
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			running.Go(func() { serve(ctx, conn) })
		case ctx.Err() != nil: // that is what closed the listener
		case errors.Is(err, net.ErrClosed):
			return err
		default: // such as too many open files, which passes
			log.Error("a connection could not be accepted", "error", err)
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	}
	return nil
}
