// Package twilio sends pages as SMS through Twilio's REST API, or a compatible one, and
// passes on the receipts and texts that come back by callback or by polling.
package twilio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	// maxBody is the most characters that the API takes.
	maxBody = 1600
	// minValidity and maxValidity bound the time that a page may wait in the provider's queue.
	minValidity, maxValidity = 6 * time.Second, 10 * time.Hour
	// A page that comes too fast is offered so often, with pauses, before the link counts as down.
	throttleTries = 4
	longestPause  = 10 * time.Second
	// startWait is how long a page or a callback waits for Run to start.
	startWait = 3 * time.Second
)

var errNoNumber = errors.New("an SMS address is a phone number of 7 to 15 digits that starts with its country code")

// A Link is a bridge.Link to one account. Send needs Run to have started.
type Link struct {
	config  LinkConfig
	log     *slog.Logger
	api     *api
	pacer   pacer
	awaited awaited

	// started is closed once there is a reporter.
	started  chan struct{}
	starting sync.Once
	latest   atomic.Pointer[bridge.Reporter]
}

// NewLink checks the configuration and returns a link. The logger may be nil.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	return &Link{
		config: config, log: limit.Log(cmp.Or(log, slog.New(slog.DiscardHandler))), started: make(chan struct{}),
		api: newAPI(config, web.Client(trusted, config.window()+fetchedAtOnce, nil)), pacer: pacer{rate: config.Rate},
	}, nil
}

// Abilities says what can be sent to a phone number.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	abilities := bridge.Abilities{Address: setting.PlainNumber(address), Segments: segments}
	if !numberForm.MatchString(abilities.Address) {
		return bridge.Abilities{}, errNoNumber
	}
	if l.config.hearsReplies() {
		abilities.Replies = bridge.ByAddress
	}
	return abilities, nil
}

// segments counts the pieces that a text travels in. One that the API would refuse has too many.
func segments(text string) int {
	alphabet, width := sms.GSM, 1
	data, ok := alphabet.Encode(text)
	if !ok {
		alphabet, width = sms.UCS2, 2
		data, _ = alphabet.Encode(text)
	}
	if len(data) > maxBody*width {
		return math.MaxInt
	}
	return len(alphabet.Split(data, false))
}

// Window is how many pages may be under way.
func (l *Link) Window() int { return l.config.window() }

// Check lists one message, which proves the URL and the login.
func (l *Link) Check(ctx context.Context) error {
	_, err := l.api.list(ctx, "PageSize=1")
	return err
}

// Send creates one message, and notes that its receipt is awaited.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	if failure := l.vet(page); failure != nil {
		return bridge.Result{}, failure
	}
	if !l.hasStarted(ctx) {
		return bridge.Result{}, &bridge.Error{Class: bridge.Temporary, Text: "the link has not started"}
	}
	m, failure := l.create(ctx, page)
	if failure != nil {
		return bridge.Result{}, failure
	}
	if receipt, _ := receiptFor(m.Status, m.ErrorCode); receipt.State == bridge.Failed {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Cause: receipt.Cause, Text: receipt.Text}
	}
	if err := l.await(ctx, m.SID, page); err != nil {
		l.log.Warn("a receipt that is awaited could not be noted, and a restart would forget it", "cause", err)
	}
	result := bridge.Result{Refs: []string{m.SID}}
	if page.Message != nil && slices.ContainsFunc(page.Message.Body.Choices, func(c bridge.Choice) bool { return unsubscribes(c.Label) }) {
		result.Note = "one of the choices is an opt-out word: whoever answers with that word, and not its number, may get no more pages"
	}
	return result, nil
}

func (l *Link) vet(page *bridge.Outbound) *bridge.Error {
	switch _, err := l.Abilities(page.Address); {
	case err != nil:
		return &bridge.Error{Class: bridge.Permanent, Cause: bridge.UnknownRecipient, Text: err.Error()}
	case page.Body.Binary():
		return &bridge.Error{Class: bridge.Permanent, Cause: bridge.NoBinary, Text: "the SMS provider takes only text"}
	case segments(page.Body.Text) == math.MaxInt:
		return &bridge.Error{Class: bridge.Permanent, Cause: bridge.TooLong, Text: fmt.Sprintf("the text is over the provider's limit of %d characters", maxBody)}
	}
	return nil
}

// reporter is that of the latest Run.
func (l *Link) reporter() bridge.Reporter { return *l.latest.Load() }

func (l *Link) hasStarted(ctx context.Context) bool {
	select {
	case <-l.started:
		return true
	case <-ctx.Done():
	case <-time.After(startWait):
	}
	return false
}

// create offers a page, again after a pause of the whole link if it came too fast.
func (l *Link) create(ctx context.Context, page *bridge.Outbound) (message, *bridge.Error) {
	for try := 1; l.pacer.wait(ctx, segments(page.Body.Text)); try++ {
		m, err := l.api.create(ctx, l.form(page))
		if err == nil {
			return m, nil
		}
		r, refused := errors.AsType[*refusal](err)
		if !refused || r.status != http.StatusTooManyRequests || try == throttleTries {
			return m, classify(ctx, err)
		}
		l.pacer.pause(min(max(time.Second<<(try-1), r.retryAfter), longestPause))
	}
	return message{}, calledOff(ctx)
}

func (l *Link) form(page *bridge.Outbound) url.Values {
	form := url.Values{"To": {"+" + setting.PlainNumber(page.Address)}, "Body": {page.Body.Text}}
	if l.config.Source != "" {
		form.Set("From", l.config.from())
	}
	if l.config.MessagingService != "" {
		form.Set("MessagingServiceSid", l.config.MessagingService)
	}
	if !page.Deadline.IsZero() {
		left := min(max(time.Until(page.Deadline), minValidity), maxValidity)
		form.Set("ValidityPeriod", strconv.Itoa(int(left.Seconds())))
	}
	if l.config.PublicURL != "" {
		form.Set("StatusCallback", l.statusURL(page.Token))
	}
	return form
}

// Run polls for receipts and texts until ctx ends. It does so beside callbacks too,
// since the provider does not repeat one that we failed to take.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	defer l.api.client.CloseIdleConnections()
	l.latest.Store(&reporter)
	l.starting.Do(func() { close(l.started) })
	p := &polling{link: l, failures: map[string]int{}}
	var polls sync.WaitGroup
	polls.Go(func() { p.repeat(ctx, "receipts", (&receiptPoll{link: l}).round) })
	if l.config.hasNumber() {
		polls.Go(func() { p.repeat(ctx, "texts", newTextPoll(l).round) })
	}
	polls.Wait()
}
