package link

import (
	"context"
	"errors"
	"net"
	"net/http"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

const pushWindow = 8

// PushConfig describes the server of an account that takes pushes.
type PushConfig struct {
	URL string `toml:"push"`
	// Password is sent as the securityCode of each push.
	Password bridge.Secret `toml:"push_password"`
	// Version is for devices' messages; 1.1 by default. A response is in the
	// version of its page.
	Version   string `toml:"version"`
	CAFile    string `toml:"ca_file"`
	NoDoctype bool   `toml:"omit_doctype"`
	// EchoID gives each status and reply the messageID of its page.
	EchoID bool `toml:"echo_message_id"`
}

// Validate returns every mistake in the configuration.
func (c PushConfig) Validate() []bridge.Problem {
	return checkServer("push", c.URL, c.Version, c.CAFile)
}

// NewPush returns the link to an account's server.
func NewPush(config PushConfig) (bridge.Link, error) {
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, err
	}
	return &push{config: config, http: web.Client(trusted, pushWindow, nil)}, nil
}

// A push is a link to one host.
type push struct {
	config PushConfig
	http   *http.Client
	// guessed is set if the URL came from an address, which may be mistyped.
	guessed bool
}

func (p *push) Abilities(address string) (bridge.Abilities, error) {
	return bridge.Abilities{Address: address, MaxData: maxData, Replies: bridge.Relayed}, nil
}

func (p *push) Window() int { return pushWindow }

func (p *push) Run(ctx context.Context, _ bridge.Reporter) { <-ctx.Done() }

func (p *push) client() *wctp.Client {
	return &wctp.Client{URL: p.config.URL, HTTP: p.http, Timeout: answerTime}
}

func (p *push) Check(ctx context.Context) error {
	_, err := exchange(ctx, p.client(), &wctp.Document{Operation: &wctp.VersionQuery{Inquirer: "pagerbridge"}, OmitDoctype: p.config.NoDoctype})
	return err
}

func (p *push) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	version := versionOr(p.config.Version)
	if page.Response != nil {
		version = versionOr(page.Message.Origin.Dialect, p.config.Version)
	}
	host := convert.Host{Version: version, SecurityCode: p.config.Password, EchoID: p.config.EchoID}
	document := &wctp.Document{Version: version, Operation: convert.ForHost(page, host), OmitDoctype: p.config.NoDoctype}
	err := deliver(ctx, p.client(), document)
	if p.guessed && page.Response == nil && isAbsent(err) {
		// Somebody is waiting to hear that they mistyped the address.
		err = &bridge.Error{Class: bridge.Permanent, Cause: bridge.UnknownRecipient, Text: "host not found", Err: err}
	}
	return bridge.Result{}, err
}

func isAbsent(err error) bool {
	if status, ok := errors.AsType[*wctp.HTTPError](err); ok {
		return status.StatusCode == http.StatusNotFound || status.StatusCode == http.StatusGone
	}
	lookup, ok := errors.AsType[*net.DNSError](err)
	return ok && lookup.IsNotFound
}
