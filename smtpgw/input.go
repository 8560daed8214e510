package smtpgw

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"time"

	"golang.org/x/time/rate"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

// An Input is an SMTP server in front of a bridge.
type Input struct {
	config InputConfig
	bridge *bridge.Bridge
	tls    *tls.Config // nil if the input offers none
	log    *slog.Logger
	reader email.Reader
	// large lends a buffer to each large mail. It is nil until first needed, and
	// then kept, or each mail would leave its size in garbage.
	large chan []byte
	small *limit.Budget
	// postmaster paces the mail that anybody may leave for the operator.
	postmaster *rate.Limiter
}

// NewInput returns an input for a valid configuration. The TLS configuration
// is nil if there is no certificate.
func NewInput(config InputConfig, b *bridge.Bridge, certificate *tls.Config, log *slog.Logger) *Input {
	if config.TLS == inputNoTLS {
		certificate = nil
	}
	large := make(chan []byte, inputLargeMails)
	for range inputLargeMails {
		large <- nil
	}
	return &Input{
		config: config, bridge: b, tls: certificate, log: log,
		reader:     email.Reader{Bridge: b, Input: config.Name, Banners: mailtext.NewBanners(config.Banners)},
		large:      large,
		small:      limit.NewBudget(inputSmallMails, inputSmallMails/4),
		postmaster: rate.NewLimiter(rate.Every(time.Hour/postmasterMails), postmasterMails),
	}
}

// Serve takes mail on a plain TCP listener. Once ctx ends it closes the
// listener and its connections, and returns nil.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	defer listener.Close()
	if in.tls == nil && in.config.TLS != "" && in.config.TLS != inputNoTLS {
		return fmt.Errorf("tls = %q needs a certificate", in.config.TLS)
	}
	serving, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(serving, func() { listener.Close() })

	server := in.newServer(serving)
	err := server.Serve(inputListener{Listener: listener, ctx: serving, input: in})
	stop()
	waiting, cancel := context.WithTimeout(context.WithoutCancel(ctx), inputStopTime)
	defer cancel()
	_ = server.Shutdown(waiting) // only to wait: the listener is closed already
	select {
	case <-ctx.Done():
		return nil
	default:
		return fmt.Errorf("accepting mail connections: %w", err)
	}
}

func (in *Input) newServer(ctx context.Context) *smtp.Server {
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) { return in.newSession(ctx, c) }))
	if server.Domain = in.bridge.Directory().Domain(); server.Domain == "" {
		server.Domain = "localhost"
	}
	server.MaxMessageBytes = int64(in.config.maxSize()) + 1 // it refuses a mail of exactly its limit
	server.MaxLineLength = inputMaxLine
	server.MaxRecipients = inputMaxRecipients
	server.ReadTimeout, server.WriteTimeout = inputIdle, inputSilence
	server.AllowInsecureAuth = true // each session decides
	server.EnableSMTPUTF8 = true
	server.ErrorLog = slog.NewLogLogger(in.log.Handler(), slog.LevelWarn)
	if in.tls != nil && in.config.TLS != inputImplicitTLS {
		server.TLSConfig = in.tls
	}
	return server
}
