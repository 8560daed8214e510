// Package httplink sends each page as an HTTP request made from the operator's
// template, for SMS providers and chat tools. The request holds the page and perhaps a
// password, and the answer may echo it, so neither is ever logged or quoted.
package httplink

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	// The most characters in a page. Escaped, the shorter fits the 8 KiB that servers
	// commonly allow for a URL or a header.
	maxInBody, maxInHead = 2000, 500
	// longestPause bounds a Retry-After, since alarms wait behind it.
	longestPause = time.Minute
)

// addressForm admits nothing that a provider could take for a list of recipients, or for a path.
var addressForm = regexp.MustCompile(`^[A-Za-z0-9+#@!_-][A-Za-z0-9._@:+=-]*$`)

// A Link makes one request for each page. It implements bridge.Link.
type Link struct {
	config      Config
	abilities   bridge.Abilities
	body        format
	expressions expressions
	trusted     *tls.Config
	client      *http.Client
	pause       web.Pause
}

// New returns a link for a valid configuration.
func New(config Config, _ *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, err
	}
	l := &Link{
		config: config, abilities: abilitiesOf(config), trusted: trusted,
		expressions: expressions{expressionOf(config.Success), expressionOf(config.Held), expressionOf(config.Retry), expressionOf(config.Failure)},
	}
	l.body, _ = formatOf(config.contentType())
	l.client = web.Client(trusted, l.Window(), nil)
	return l, nil
}

func abilitiesOf(config Config) bridge.Abilities {
	can := bridge.Abilities{MaxLength: maxInBody}
	if config.Body = ""; config.usesText() {
		can.MaxLength = maxInHead
	}
	if alphabet := sms.Alphabet(config.Alphabet); alphabet != "" {
		can.Carries = alphabet.Has
		can.Width = func(r rune) int {
			encoded, _ := alphabet.Encode(string(r))
			return max(len(encoded), 1)
		}
	}
	return can
}

// Abilities accepts the addresses that can mean only one recipient.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	if !addressForm.MatchString(address) {
		return bridge.Abilities{}, errors.New("it must be a phone number, or a name of letters, digits and . _ @ : + = - that may have # or ! in front")
	}
	can := l.abilities
	can.Address = address
	return can, nil
}

// Window is how many requests may be under way at once.
func (l *Link) Window() int { return cmp.Or(l.config.Window, defaultWindow) }

// Run waits for ctx to end: nothing happens between pages.
func (l *Link) Run(ctx context.Context, _ bridge.Reporter) { <-ctx.Done() }

// Check fetches CheckURL. Without one it only connects, since any request to URL may page somebody.
func (l *Link) Check(ctx context.Context) error {
	v := values{"{password}": string(l.config.Password)}
	request, err := l.request(ctx, http.MethodGet, cmp.Or(l.config.CheckURL, l.config.URL), "", v)
	if err != nil {
		return err
	}
	if l.config.CheckURL == "" {
		if err := web.Reach(ctx, request.URL, l.trusted); err != nil {
			return cannotConnect(err)
		}
		return nil
	}
	answer, err := l.exchange(request)
	if err == nil && answer.Status/100 != 2 {
		err = fmt.Errorf("check_url answered HTTP %d", answer.Status)
	}
	return err
}

// Send makes the request, and judges the page by the answer.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	if l.pause.Left() > 0 {
		return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "the provider has asked for a pause"}
	}
	request, err := l.request(ctx, l.config.method(), l.config.URL, l.config.Body, valuesOf(page, l.config.Password))
	if err != nil {
		return bridge.Result{}, err
	}
	answer, err := l.exchange(request)
	if err != nil {
		return bridge.Result{}, err
	}
	result, err := l.expressions.judge(answer)
	if err != nil {
		l.pause.Heed(answer, longestPause)
	}
	return result, err
}

// dotSegment is what a server would take for a step within its paths.
var dotSegment = regexp.MustCompile(`/\.\.?(/|$)`)

func (l *Link) request(ctx context.Context, method string, url, body bridge.Secret, v values) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, v.fill(string(url), forURL), strings.NewReader(v.fill(string(body), l.body.escape)))
	if err != nil || dotSegment.MatchString(request.URL.EscapedPath()) {
		return nil, &bridge.Error{Class: bridge.Permanent, Cause: bridge.Unsupported, Text: "the page cannot be put in the link's URL"}
	}
	request.Header.Set("User-Agent", "pagerbridge")
	if body != "" {
		request.Header.Set("Content-Type", l.config.contentType())
	}
	for name, value := range l.config.Headers {
		request.Header.Set(name, v.fill(string(value), forHeader))
	}
	if l.config.User != "" {
		request.SetBasicAuth(l.config.User, string(l.config.Password))
	}
	// When a kept connection breaks, net/http repeats a GET unasked. That duplicate would go unmarked.
	request.Close = method == http.MethodGet
	return request, nil
}

func (l *Link) exchange(request *http.Request) (web.Answer, error) {
	switch answer, silence := web.Exchange(l.client, request); {
	case silence == nil:
		return answer, nil
	case silence.Connected: // the cause may quote what the server said
		return answer, &bridge.Error{Class: bridge.Unknown, Text: "the provider did not answer"}
	default:
		return answer, cannotConnect(silence)
	}
}

func cannotConnect(err error) error {
	return &bridge.Error{Class: bridge.LinkDown, Text: "cannot connect to the provider", Err: err}
}
