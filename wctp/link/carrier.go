// Package link is the bridge as a WCTP client: it submits pages to an upstream
// carrier, and pushes responses and devices' messages to hosts.
package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// maxData leaves the limit on binary pages to the carrier.
const maxData = 64 << 10

// Config describes an upstream carrier.
type Config struct {
	URL string `toml:"url"`
	// Sender and Password are the bridge's senderID and securityCode there.
	Sender   string        `toml:"sender"`
	Password bridge.Secret `toml:"password"`
	// Poll fetches status and replies, every PollInterval (2 s) unless the
	// carrier asks for longer. Or else it pushes them under Account.
	Poll         bool            `toml:"poll"`
	PollInterval bridge.Duration `toml:"poll_interval"`
	Account      string          `toml:"account"`
	// Version is "1.0" to "1.3"; 1.1 by default.
	Version string `toml:"version"`
	CAFile  string `toml:"ca_file"`
	// Window is how many pages may be under way at once; 10 by default.
	Window int `toml:"window"`
	// Timeout is the wait for each answer; 30 s by default.
	Timeout bridge.Duration `toml:"timeout"`
	// Trace logs each exchange, without passwords or text.
	Trace bool `toml:"trace"`
}

// Validate returns every mistake in the configuration.
func (c Config) Validate() []bridge.Problem {
	problems := checkServer("url", c.URL, c.Version, c.CAFile)
	if c.Sender == "" {
		problems = append(problems, bridge.Problem{Key: "sender", Text: "give the senderID that the carrier knows you by"})
	}
	if c.Window < 0 || c.Window > 1000 {
		problems = append(problems, bridge.Problem{Key: "window", Text: "give 1 to 1000"})
	}
	return problems
}

func checkServer(urlKey, address, version, caFile string) (problems []bridge.Problem) {
	if u, err := url.Parse(address); err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		problems = append(problems, bridge.Problem{Key: urlKey, Text: `give a URL, like "https://wctp.example.net/wctp"`})
	}
	if _, ok := wctp.ParseVersion(version); !ok && version != "" {
		problems = append(problems, bridge.Problem{Key: "version", Text: `give "1.0", "1.1", "1.2" or "1.3"`})
	}
	if _, err := trust.Client(caFile); err != nil {
		problems = append(problems, bridge.Problem{Key: "ca_file", Text: err.Error()})
	}
	return problems
}

// versionOr returns the first of the spellings that is a version, or 1.1.
func versionOr(spellings ...string) wctp.Version {
	for _, spelling := range spellings {
		if version, ok := wctp.ParseVersion(spelling); ok {
			return version
		}
	}
	return wctp.V11
}

// A Carrier is a link to another WCTP gateway. It implements bridge.Link.
type Carrier struct {
	config Config
	client *wctp.Client
	log    *slog.Logger
}

// New returns a link to a carrier. It opens no connection.
func New(config Config, log *slog.Logger) (*Carrier, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	trusted, err := trust.Client(config.CAFile)
	if err != nil {
		return nil, err
	}
	c := &Carrier{config: config, log: log}
	c.client = &wctp.Client{
		URL: config.URL, Version: versionOr(config.Version), Timeout: config.Timeout.Or(answerTime),
		HTTP: web.Client(trusted, c.Window(), nil),
	}
	return c, nil
}

func (c *Carrier) hearsBack() bool { return c.config.Poll || c.config.Account != "" }

// Abilities leaves long text and choices to the carrier, which knows the device.
func (c *Carrier) Abilities(address string) (bridge.Abilities, error) {
	if address == "" {
		return bridge.Abilities{}, errors.New("a recipientID cannot be empty")
	}
	abilities := bridge.Abilities{Address: address, MaxData: maxData}
	if c.hearsBack() {
		abilities.Replies = bridge.Relayed
	}
	return abilities, nil
}

// Window is how many pages may be under way at once.
func (c *Carrier) Window() int { return cmp.Or(c.config.Window, 10) }

// Send submits a page under the bridge's own name. Each attempt has the same
// messageID, so that the carrier can tell a repeat.
func (c *Carrier) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	var op wctp.Operation
	if page.ToSender {
		header := convert.Header(page.Message, page.Response)
		header.From = wctp.Originator{ID: c.config.Sender, SecurityCode: string(c.config.Password)}
		header.Control.MessageID = page.Token
		op = convert.Response(header, page.Response, c.client.Version)
	} else {
		op = c.request(page)
	}
	err := deliver(ctx, c.client, c.document(op))
	c.trace(op, err, "message", int64(page.ID))
	if err != nil || page.ToSender || !c.hearsBack() {
		return bridge.Result{}, err
	}
	return bridge.Result{Refs: []string{page.Token}}, nil // a receipt has been asked for
}

func (c *Carrier) request(page *bridge.Outbound) *wctp.SubmitRequest {
	request := convert.Request(page)
	request.From.ID, request.From.SecurityCode = c.config.Sender, string(c.config.Password)
	request.Control.NotifyDelivered, request.Control.NotifyRead = c.hearsBack(), c.hearsBack()
	request.Control.NoResponse = request.Control.NoResponse || !c.hearsBack()
	if page.Response == nil {
		request.To.AuthorizationCode = page.Message.RelayCode
		if device, err := wctp.ParseDevice(page.Message.Recipient); err == nil && !strings.Contains(page.Address, "/") {
			request.To.ID += device.Path
		}
	}
	return request
}

func (c *Carrier) document(op wctp.Operation) *wctp.Document {
	return &wctp.Document{Version: c.client.Version, Operation: op}
}

func (c *Carrier) trace(op wctp.Operation, err error, attrs ...any) {
	if c.config.Trace {
		outcome := "200"
		if err != nil {
			outcome = err.Error()
		}
		c.log.Info("wire", append(attrs, "sent", op.Kind(), "version", c.client.Version.String(), "outcome", outcome)...)
	}
}

// Check proves the password of a polling link. For another it proves only that
// a WCTP server answers, since no harmless operation carries a password.
func (c *Carrier) Check(ctx context.Context) error {
	if c.config.Poll {
		_, err := c.poll(ctx, &wctp.PollForMessages{MaxMessages: 1})
		return err
	}
	query := &wctp.VersionQuery{Inquirer: c.config.Sender, Time: time.Now().Truncate(time.Second)}
	_, err := exchange(ctx, c.client, &wctp.Document{Version: max(c.client.Version, wctp.V11), Operation: query})
	return err
}

// poll returns the response with a refusal too, if it came in one.
func (c *Carrier) poll(ctx context.Context, poll *wctp.PollForMessages) (response *wctp.PollResponse, err error) {
	defer func() { c.trace(poll, err, "acknowledged", len(poll.Received)) }()
	poll.PollerID, poll.SecurityCode = c.config.Sender, string(c.config.Password)
	answer, err := exchange(ctx, c.client, c.document(poll))
	if err != nil {
		return nil, err
	}
	response, ok := answer.Operation.(*wctp.PollResponse)
	if err = answer.Err(); err == nil && !ok {
		err = fmt.Errorf("the carrier answered a poll with a wctp-%s", answer.Operation.Kind())
	}
	return response, err
}
