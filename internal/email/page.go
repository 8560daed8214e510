package email

import (
	"context"
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
)

// Page returns the page that a mail makes, but for its recipient. The author is who
// it counts as from, and who is told what becomes of it.
func (r Reader) Page(ctx context.Context, m Mail, author string) (bridge.Message, error) {
	if !m.Pageable(m.Sender) {
		return bridge.Message{}, Unfit("automatic replies and delivery reports are not paged")
	}
	if err := r.refuseOwn(ctx, m); err != nil {
		return bridge.Message{}, err
	}
	message := bridge.Message{
		Body:     bridge.Body{Text: m.Page(r.Banners, MaxText)},
		Priority: bridge.Priority(m.Priority()),
		Origin:   r.Origin(author),
	}
	if message.Body.Text == "" {
		return message, Unfit("the mail has no subject and no text that can be read")
	}
	origin := &message.Origin
	origin.Hops, origin.Automatic, origin.SentAt = m.Hops(), m.Automatic(m.Sender), m.Date()
	origin.Ref, origin.Subject = mailtext.Shorten(m.Ref, MaxID), mailtext.Shorten(m.Subject, MaxID)
	if back := Quote(author); m.Sender != "" && back != "" && len(back) <= MaxID {
		message.ReturnTo = bridge.Return{Via: bridge.ViaMail, Address: back}
	}
	return message, nil
}

// Origin names the input and a mail's author.
func (r Reader) Origin(author string) bridge.Origin {
	return bridge.Origin{Input: r.Input, Dialect: Dialect, Sender: mailtext.Shorten(Quote(author), MaxID)}
}

// refuseOwn ends a loop at once if this very bridge sent the mail. Among
// several bridges, the count of hops ends it.
func (r Reader) refuseOwn(ctx context.Context, m Mail) error {
	if m.Hops() == 0 {
		return nil
	}
	// A provider may have replaced the Message-ID, but not the thread that a page starts.
	_, err := r.named(ctx, []string{strings.Trim(m.ID(), "<>")}, m.Answers())
	switch {
	case err == nil:
		return Unfit("this bridge sent the mail itself, and paging it would form a loop")
	case errors.Is(err, bridge.ErrNotFound):
		return nil
	}
	return err
}

// Keep stores the start of a mail that is not paged, for the console to show with the reason.
func (r Reader) Keep(ctx context.Context, m Mail, author, recipient, why string) error {
	const maxKept = 4096
	_, err := r.Bridge.Keep(ctx, bridge.Message{
		Origin: r.Origin(author), Recipient: recipient, Body: bridge.Body{Text: m.Page(r.Banners, maxKept)},
	}, why)
	return err
}
