package web

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

const (
	connectTime = 10 * time.Second
	// ExchangeTime bounds a whole request and its answer.
	ExchangeTime = 30 * time.Second
	// MaxAnswer is how much of an answer's body is read.
	MaxAnswer = 4 << 20
)

// A Dial opens a connection.
type Dial func(ctx context.Context, network, address string) (net.Conn, error)

// Client returns a client for a window of requests at once. It uses no proxy and
// follows no redirect: the bridge contacts only what the operator listed. The dial may be nil.
func Client(trusted *tls.Config, window int, dial Dial) *http.Client {
	if dial == nil {
		dial = (&net.Dialer{Timeout: connectTime}).DialContext
	}
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:            dial,
			TLSClientConfig:        trusted,
			TLSHandshakeTimeout:    connectTime,
			MaxIdleConns:           max(window, 64),
			MaxIdleConnsPerHost:    window + 1,
			MaxResponseHeaderBytes: 64 << 10,
			// Shorter than most servers keep a connection, since a page written to
			// one that is just closing has an unknown outcome.
			IdleConnTimeout: 4 * time.Second,
		},
	}
}

// An Answer is a response with up to MaxAnswer bytes of its body.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
}

// NoAnswer is why a request got no whole answer. It never quotes the URL, which may
// hold a password or a page.
type NoAnswer struct {
	// Connected is set if the server may have acted on the request.
	Connected bool
	Err       error
}

func (n *NoAnswer) Error() string { return n.Err.Error() }

func (n *NoAnswer) Unwrap() error { return n.Err }

// Exchange sends a request and reads the answer, within ExchangeTime.
func Exchange(client *http.Client, request *http.Request) (Answer, *NoAnswer) {
	var connected atomic.Bool
	ctx, cancel := context.WithTimeout(request.Context(), ExchangeTime)
	defer cancel()
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	response, err := client.Do(request.WithContext(ctx))
	if err != nil {
		if withURL, ok := errors.AsType[*url.Error](err); ok {
			err = withURL.Err
		}
		return Answer{}, &NoAnswer{Connected: connected.Load(), Err: err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, MaxAnswer))
	if err != nil {
		return Answer{}, &NoAnswer{Connected: true, Err: err}
	}
	return Answer{Status: response.StatusCode, Header: response.Header, Body: body}, nil
}

// ParseURL reads an address that an operator wrote. Its error does not quote it.
func ParseURL(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New(`give a whole URL, like "https://example.org/path"`)
	}
	return u, nil
}

// InClear reports whether what is sent to a URL crosses a network without TLS.
func InClear(u *url.URL) bool { return u.Scheme != "https" && !IsLoopback(u.Hostname()) }

// IsLoopback reports whether a host, given without a port, is this machine.
func IsLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || strings.EqualFold(host, "localhost")
}
