// Package web serves and sends HTTP with the time and size limits that all of the
// bridge's listeners and links share.
package web

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
)

const (
	headerTime   = 10 * time.Second
	requestTime  = 30 * time.Second
	answerTime   = 60 * time.Second
	idleTime     = 2 * time.Minute
	maxHeader    = 16 << 10
	shutdownTime = 2 * time.Second
)

// Serve answers on a listener until ctx ends, then gives the requests under
// way a moment to finish.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTime,
		ReadTimeout:       requestTime,
		WriteTimeout:      answerTime,
		IdleTimeout:       idleTime,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			return context.WithValue(ctx, placeKey{}, limit.Find(conn))
		},
	}
	stopped := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(stopped)
		patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
		defer cancel()
		if server.Shutdown(patience) != nil {
			server.Close()
		}
	})
	err := server.Serve(listener)
	if stop() {
		return errors.Join(err, server.Close())
	}
	<-stopped
	return nil
}

type placeKey struct{}

// Place returns a request's connection as its listener counts it, or nil.
func Place(r *http.Request) *limit.Conn {
	place, _ := r.Context().Value(placeKey{}).(*limit.Conn)
	return place
}

// Remote returns the address that a request's connection comes from. No header
// is believed, since addresses are credentials.
func Remote(r *http.Request) netip.Addr {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	return remote.Addr().Unmap()
}
