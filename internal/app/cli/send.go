package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const passwordVariable = "PAGERBRIDGE_PASSWORD"

type sendFlags struct {
	url, sender, password, passwordFile, code, priority, caFile string
	choices                                                     []string
	json                                                        *bool
	wait                                                        bool
	timeout                                                     time.Duration
}

func sendCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "send --url URL RECIPIENT TEXT",
		Short: "Send a page through any WCTP gateway",
		Long: `Send a page through any WCTP gateway. A TEXT of - is read from standard input.

With --wait, follow the page until it is delivered or, if it offers choices,
answered. A failure notice, or no such news within --timeout, gives exit status 1.`,
		Example: `  pagerbridge send --url http://127.0.0.1:8080/wctp 5551001 "Room 12 call"
  pagerbridge send --url https://wctp.example.net/wctp --sender ward.example --password-file secret.txt --priority high icu-charge "Code blue 4W"
  pagerbridge send --url http://127.0.0.1:8080/wctp --wait --choice Accept --choice Busy icu-charge "Bed 4"`,
		Args: cobra.ExactArgs(2),
		RunE: run(f.send),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.url, "url", "", "the gateway's `URL`")
	flags.StringVar(&f.sender, "sender", "pagerbridge", "senderID, or the account's `NAME`")
	flags.StringVar(&f.password, "password", "", "the account's `PASSWORD`; other users can see it, so prefer --password-file or $"+passwordVariable)
	flags.StringVar(&f.passwordFile, "password-file", "", "read the password from `FILE`")
	flags.StringVar(&f.code, "authorization-code", "", "the recipient's `CODE`")
	flags.StringVar(&f.priority, "priority", "normal", "high, normal or low")
	flags.StringArrayVar(&f.choices, "choice", nil, "offer an `ANSWER`; repeat for more")
	flags.StringVar(&f.caFile, "ca-file", "", "trust the certificates in `FILE` in place of the system's")
	flags.BoolVar(&f.wait, "wait", false, "follow the page's status and replies")
	flags.DurationVar(&f.timeout, "timeout", 5*time.Minute, "give up --wait after this `TIME`")
	f.json = addJSONFlag(cmd)
	offer(cmd, "priority", "high", "normal", "low")
	offerFiles(cmd, "password-file", "ca-file")
	cobra.CheckErr(cmd.MarkFlagRequired("url"))
	cmd.MarkFlagsMutuallyExclusive("password", "password-file")
	return cmd
}

func (f *sendFlags) page(stdin io.Reader, recipient, text string) (*wctp.SubmitClientMessage, error) {
	priority, ok := map[string]wctp.Priority{"high": wctp.PriorityHigh, "normal": wctp.PriorityNormal, "low": wctp.PriorityLow}[strings.ToLower(f.priority)]
	if !ok {
		return nil, misuse{fmt.Errorf("--priority is high, normal or low, not %q", f.priority)}
	}
	if !strings.HasPrefix(f.url, "http://") && !strings.HasPrefix(f.url, "https://") {
		return nil, misuse{errors.New("--url starts with http:// or https://")}
	}
	password := cmp.Or(f.password, os.Getenv(passwordVariable))
	if f.passwordFile != "" {
		content, err := os.ReadFile(f.passwordFile)
		if err != nil {
			return nil, err
		}
		password = strings.TrimRight(string(content), "\r\n")
	}
	if text == "-" {
		content, err := io.ReadAll(io.LimitReader(stdin, wctp.MaxDocumentSize+1))
		if err != nil {
			return nil, err
		} else if len(content) > wctp.MaxDocumentSize {
			return nil, fmt.Errorf("the text is over the limit of %d bytes", wctp.MaxDocumentSize)
		}
		text = string(content)
	}
	page := &wctp.SubmitClientMessage{
		Submitted: time.Now(),
		From:      wctp.Originator{ID: f.sender, MiscInfo: password},
		To:        wctp.Recipient{ID: recipient, AuthorizationCode: f.code},
		Control:   wctp.Control{Priority: priority, NotifyQueued: true, NotifyDelivered: true, NotifyRead: true},
		Payload:   wctp.Payload{Text: text},
	}
	for _, choice := range f.choices {
		page.Payload.Choices = append(page.Payload.Choices, wctp.Choice{Text: choice})
	}
	return page, nil
}

// A sendLine is one thing that send prints.
type sendLine struct {
	Event    string `json:"event"`
	Tracking string `json:"tracking,omitempty"`
	From     string `json:"from,omitempty"`
	Code     int    `json:"code,omitempty"`
	Text     string `json:"text,omitempty"`
	// Data is a binary reply, in base64.
	Data string `json:"data,omitempty"`
}

// The events of a sendLine.
const (
	eventAccepted  = "accepted"
	eventRefused   = "refused"
	eventQueued    = "queued"
	eventDelivered = "delivered"
	eventRead      = "read"
	eventReply     = "reply"
	eventFailed    = "failed"
	eventTimeout   = "timeout"
)

// words says the line to a person. It is empty for what the command's error says.
func (l sendLine) words() string {
	from := cmp.Or(l.From, "the recipient")
	switch l.Event {
	case eventAccepted:
		return "Accepted. Tracking number " + l.Tracking
	case eventQueued:
		return "Queued."
	case eventDelivered:
		return "Delivered to " + from + "."
	case eventRead:
		return "Read by " + from + "."
	case eventReply:
		if l.Data != "" {
			return "Reply from " + from + ", in base64: " + l.Data
		}
		return "Reply from " + from + ": " + l.Text
	}
	return ""
}

func (f *sendFlags) print(cmd *cobra.Command, line sendLine) (err error) {
	if *f.json {
		return printJSON(cmd, line)
	}
	if words := line.words(); words != "" {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), printable(words))
	}
	return err
}

func (f *sendFlags) send(cmd *cobra.Command, args []string) error {
	if cmd.Flags().Changed("timeout") && (!f.wait || f.timeout <= 0) {
		return misuse{errors.New("--timeout goes with --wait, and is a time like 90s")}
	}
	page, err := f.page(cmd.InOrStdin(), args[0], args[1])
	if err != nil {
		return err
	}
	trusted, err := trust.Client(f.caFile)
	if err != nil {
		return err
	}
	client := &wctp.Client{URL: f.url, HTTP: &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trusted}}}
	tracking, err := client.Submit(cmd.Context(), page)
	if refusal, ok := errors.AsType[*wctp.Failure](err); ok {
		return errors.Join(
			fmt.Errorf("the gateway refused the page: %d %s", refusal.Code, printable(reason(refusal))),
			f.print(cmd, sendLine{Event: eventRefused, Code: int(refusal.Code), Text: reason(refusal)}))
	} else if err != nil {
		return err
	}
	if err := f.print(cmd, sendLine{Event: eventAccepted, Tracking: tracking}); err != nil || !f.wait {
		return err
	}
	if tracking == "" {
		return errors.New("the gateway accepted the page, but gave no tracking number to follow it by")
	}
	w := &watch{
		client: client, wantsReply: len(f.choices) > 0,
		query: &wctp.ClientQuery{SenderID: page.From.ID, RecipientID: page.To.ID, TrackingNumber: tracking},
		print: func(line sendLine) error { return f.print(cmd, line) },
	}
	return w.follow(cmd.Context(), f.timeout)
}

func reason(f *wctp.Failure) string {
	return cmp.Or(strings.TrimSpace(f.Detail), f.Text, f.Code.Text())
}
