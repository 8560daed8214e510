// Package webhook posts an account's notices and replies as JSON, signed as Standard
// Webhooks describes. It is the link of the account's queue, in place of a WCTP push.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	window  = 8
	maxData = 64 << 10
	// longestPause bounds a Retry-After, and follows a 410.
	longestPause = time.Hour
)

// A Link posts events to one endpoint. It implements bridge.Link.
type Link struct {
	url     *url.URL
	keys    [][]byte
	trusted *tls.Config
	client  *http.Client
	pause   web.Pause
}

// New returns a link for a valid configuration.
func New(config Config) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, err
	}
	u, err := web.ParseURL(string(config.URL))
	return &Link{url: u, keys: config.keys(), trusted: trusted, client: web.Client(trusted, window, nil)}, err
}

// Abilities are those of any program: it takes whatever was accepted.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	return bridge.Abilities{Address: address, MaxData: maxData, Replies: bridge.Relayed}, nil
}

// Window is how many events may be under way at once.
func (l *Link) Window() int { return window }

// Run waits for ctx to end: nothing happens between events.
func (l *Link) Run(ctx context.Context, _ bridge.Reporter) { <-ctx.Done() }

// Check connects, and sends no event.
func (l *Link) Check(ctx context.Context) error { return web.Reach(ctx, l.url, l.trusted) }

// Send posts one event.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	if l.pause.Left() > 0 {
		return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "the webhook has asked for a pause, by Retry-After or HTTP 410"}
	}
	body, err := json.Marshal(eventOf(page))
	if err != nil {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Text: "the event cannot be written as JSON", Err: err}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.url.String(), bytes.NewReader(body))
	if err != nil {
		return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "the webhook's URL cannot be used"}
	}
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "pagerbridge")
	request.Header.Set("Webhook-Id", page.Token)
	request.Header.Set("Webhook-Timestamp", timestamp)
	request.Header.Set("Webhook-Signature", l.sign(page.Token, timestamp, body))
	switch answer, silence := web.Exchange(l.client, request); {
	case silence == nil:
		return bridge.Result{}, l.judge(answer)
	case silence.Connected: // the cause may quote what the server said, and that a reply
		return bridge.Result{}, &bridge.Error{Class: bridge.Unknown, Text: "the webhook did not answer"}
	default:
		return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "cannot connect to the webhook", Err: silence}
	}
}

func (l *Link) sign(id, timestamp string, body []byte) string {
	var signatures []string
	for _, key := range l.keys {
		mac := hmac.New(sha256.New, key)
		fmt.Fprintf(mac, "%s.%s.%s", id, timestamp, body)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return strings.Join(signatures, " ")
}

// judge keeps an event waiting unless it is clear that the fault is its own.
func (l *Link) judge(answer web.Answer) error {
	l.pause.Heed(answer, longestPause)
	if answer.Status/100 == 2 {
		return nil
	}
	err := &bridge.Error{Class: bridge.LinkDown, Text: fmt.Sprintf("the webhook answered HTTP %d", answer.Status)}
	switch answer.Status {
	case http.StatusGone:
		l.pause.For(longestPause)
	case http.StatusRequestEntityTooLarge:
		err.Class = bridge.Permanent
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
	default:
		if answer.Status >= 500 {
			err.Class = bridge.Unknown
		} else if answer.Status >= 400 {
			err.Cause = bridge.Rejected
		}
	}
	return err
}
