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
	"unicode"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/trust"
	"github.com/pagerbridge/pagerbridge/wctp"
)

const passwordVariable = "PAGERBRIDGE_PASSWORD"

type sendFlags struct {
	url, sender, password, passwordFile, code, priority, caFile string
	choices                                                     []string
	json                                                        *bool
}

func sendCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "send --url URL RECIPIENT TEXT",
		Short: "Send a page through any WCTP gateway",
		Long:  "Send a page through any WCTP gateway. A TEXT of - is read from standard input.",
		Example: `  pagerbridge send --url http://127.0.0.1:8080/wctp 5551001 "Room 12 call"
  pagerbridge send --url https://wctp.example.net/wctp --sender ward.example --password-file secret.txt --priority high icu-charge "Code blue 4W"`,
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
	f.json = addJSONFlag(cmd)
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
}

func (f *sendFlags) send(cmd *cobra.Command, args []string) error {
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
		if *f.json {
			err = printJSON(cmd, sendLine{Event: "refused", Code: int(refusal.Code), Text: reason(refusal)})
		} else {
			err = nil
		}
		return errors.Join(fmt.Errorf("the gateway refused the page: %d %s", refusal.Code, printable(reason(refusal))), err)
	} else if err != nil {
		return err
	}
	if *f.json {
		return printJSON(cmd, sendLine{Event: "accepted", Tracking: tracking})
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Accepted. Tracking number %s\n", printable(tracking))
	return err
}

func reason(f *wctp.Failure) string {
	return cmp.Or(strings.TrimSpace(f.Detail), f.Text, f.Code.Text())
}

// printable keeps other people's text from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
