package email

import (
	"context"
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
)

// A Sent is a page that the bridge mailed.
type Sent struct {
	Token    string
	reporter bridge.Reporter
}

// ByToken finds a page. The error is bridge.ErrNotFound, a refusal, or trouble with the store.
func (r Reader) ByToken(ctx context.Context, token string) (Sent, error) {
	reporter, err := r.Bridge.ReporterFor(ctx, token, nil)
	return Sent{token, reporter}, err
}

// Answered finds the page that a mail answers by the ids that it names, as ByToken
// does. A person who answers a forwarded page does not answer the page.
func (r Reader) Answered(ctx context.Context, m Mail, kind mailtext.Kind) (Sent, error) {
	if kind == mailtext.Personal {
		return r.named(ctx, m.Answers(), m.AnsweredThread())
	}
	return r.named(ctx, m.About(), append(m.AnsweredThread(), m.ReturnedThread()...))
}

// named looks for a token in two kinds of id. Our Message-ID is TOKEN@domain, but some
// providers replace it. So a page also refers to a thread, local+TOKEN@domain.
func (r Reader) named(ctx context.Context, messages, threads []string) (Sent, error) {
	var tokens []string
	for _, id := range messages {
		local, _ := CutAddress(strings.ToLower(id))
		tokens = append(tokens, local)
	}
	for _, id := range threads {
		if local, _ := CutAddress(id); strings.Contains(local, "+") && Token(local) != "" {
			tokens = append(tokens, Token(local))
		}
	}
	for _, token := range tokens {
		if sent, err := r.ByToken(ctx, token); !errors.Is(err, bridge.ErrNotFound) {
			return sent, err
		}
	}
	return Sent{}, bridge.ErrNotFound
}

// Answer passes on what a person wrote. All else is a receipt, which stops no alarm.
func (r Reader) Answer(ctx context.Context, to Sent, m Mail, kind mailtext.Kind) error {
	receipt := bridge.Receipt{Token: to.Token}
	switch kind {
	case mailtext.Personal:
		return r.reply(ctx, to, m)
	case mailtext.Robot:
		receipt.Text = "an automatic mail came back, which is no reply"
	case mailtext.Bounce:
		receipt.State, receipt.Text = bridge.Failed, "the mail bounced"
		if status := m.Status(m.Sender); status != "" {
			receipt.Text += " with status " + status
		}
	case mailtext.Delay:
		receipt.Text = "a mail system says that the mail is delayed, and that it is still trying"
	case mailtext.Receipt:
		receipt.Text = "a mail system sent a delivery or read receipt, which is no reply"
	case mailtext.Unreadable:
		receipt.Text = "a mail system sent a report that could not be read, so the mail may not have arrived"
	}
	return to.reporter.Receipt(ctx, receipt)
}

func (r Reader) reply(ctx context.Context, to Sent, m Mail) error {
	text := m.Answer(r.Banners, MaxText)
	if text == "" {
		return Unfit("the reply has no text of its own: write the answer above the quotation")
	}
	return to.reporter.Reply(ctx, bridge.Reply{
		Token: to.Token, From: mailtext.Shorten(m.From(), MaxAddress),
		Body: bridge.Body{Text: text}, Ref: mailtext.Shorten(m.Ref, MaxID),
	})
}
