package sim

import (
	"context"
	"errors"
	"log/slog"
	"net"

	"github.com/pagerbridge/pagerbridge/internal/base/accept"
)

// serve answers each connection, and hangs them all up once the listener is
// closed or ctx ends.
func serve(ctx context.Context, listener net.Listener, answer func(net.Conn)) error {
	err := accept.Each(ctx, listener, slog.Default(), func(ctx context.Context, conn net.Conn) {
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		answer(conn)
	})
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}
