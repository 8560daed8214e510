package imap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

const maxRecipients = 100

// deliver stores what a mail is: an answer, pages, or a mail that is set aside. It
// returns the folder that the mail belongs in. After an error it is to be tried again.
func (in *Input) deliver(ctx context.Context, e *entry, m email.Mail, huge bool) (folder string, err error) {
	to := in.config.addressed(m.Addressees())
	switch {
	case huge:
		err = email.Unfit(fmt.Sprintf("it is larger than max_size, %d bytes", email.MaxSize(in.config.MaxSize)))
	case len(to.recipients)+len(to.tokens) > maxRecipients:
		err = email.Unfit(fmt.Sprintf("it has more than %d recipients", maxRecipients))
	default:
		err = in.use(ctx, e, m, to)
	}
	if err == nil {
		return in.config.doneFolder(), nil
	}
	if !isFinal(err) {
		return "", err
	}
	// Anybody can write to a mailbox, so the console shows only so much of strangers' mail.
	if !in.config.Senders.Match(m.From()) && !in.strangers.Allow() {
		in.log.Warn("mail set aside, and not shown in the console", "folder", in.config.asideFolder())
	} else if err := in.setAside(ctx, m, to.names(), err.Error()); err != nil {
		return "", err
	}
	return in.config.asideFolder(), nil
}

// use returns a refusal if any of the mail went nowhere.
func (in *Input) use(ctx context.Context, e *entry, m email.Mail, to addressed) error {
	answered, err := in.answer(ctx, m, to)
	switch {
	case err != nil && (!isFinal(err) || len(to.recipients) == 0):
		return err
	case answered && len(to.recipients) == 0:
		return nil
	}
	if err := in.config.admit(m); err != nil {
		return err
	}
	in.hear()
	if e.olderThan(in.config.maxAge()) {
		return email.Unfit("it is older than max_age: it arrived at " + e.arrived.UTC().Format(time.DateTime) + " UTC")
	}
	return in.page(ctx, e, m, to.recipients)
}

// answer records a reply or a report. It needs no listed sender, since the page's token is
// the credential. A provider may have dropped that from our envelope and Reply-To, so
// mail to the bare address is searched for the ids of a page.
func (in *Input) answer(ctx context.Context, m email.Mail, to addressed) (answered bool, err error) {
	kind := m.Kind(in.reader.Banners, m.Sender)
	pages, err := in.answered(ctx, m, kind, to)
	for _, page := range pages {
		in.hear()
		if err = in.reader.Answer(ctx, page, m, kind); err != nil {
			break
		}
	}
	if errors.Is(err, bridge.ErrNotFound) {
		err = email.Unfit("it answers no page that is still kept")
	}
	return len(pages) > 0, err
}

// answered finds the pages that a mail answers. The error is bridge.ErrNotFound only if it
// was sent to a reply address, and so is not meant to be a page.
func (in *Input) answered(ctx context.Context, m email.Mail, kind mailtext.Kind, to addressed) (pages []email.Sent, err error) {
	for _, token := range to.tokens {
		if page, err := in.reader.ByToken(ctx, token); err == nil {
			pages = append(pages, page)
		} else if !errors.Is(err, bridge.ErrNotFound) {
			return nil, err
		}
	}
	switch {
	case len(pages) > 0:
		return pages, nil
	case to.replyAddress:
		return nil, bridge.ErrNotFound
	case len(to.recipients) > 0 && !to.bare: // somebody hands a page on
		return nil, nil
	}
	page, err := in.reader.Answered(ctx, m, kind)
	if err == nil {
		return []email.Sent{page}, nil
	} else if errors.Is(err, bridge.ErrNotFound) {
		return nil, nil
	}
	return nil, err
}

// page pages the recipients that it can, and returns the refusal of the first other.
func (in *Input) page(ctx context.Context, e *entry, m email.Mail, recipients []bridge.Submission) error {
	message, err := in.reader.Page(ctx, m, m.From())
	if err != nil {
		return err
	}
	if len(recipients) == 0 && in.config.To == "" {
		return email.Unfit("its address names no recipient, and the input has no to")
	} else if len(recipients) == 0 {
		// The operator chose this one, so it needs no code.
		recipients = []bridge.Submission{{Message: bridge.Message{Recipient: in.config.To}, Trusted: true}}
	}
	// With the time of arrival, the bridge knows this very mail for as long as it may be read again.
	message.Origin.SentAt = e.arrived.UTC()
	var refusal error
	for _, page := range recipients {
		message.Recipient = page.Recipient
		page.Message, page.FailLater = message, true
		page.Reread, page.RetriedFor = true, in.config.maxAge()+time.Hour
		switch _, err := in.reader.Bridge.Submit(ctx, page); {
		case err == nil:
		case refusal == nil || !isFinal(err):
			refusal = err
		}
	}
	if isFinal(refusal) && len(recipients) > 1 {
		return email.Unfit("not all its recipients were paged: " + refusal.Error())
	}
	return refusal
}

// setAside shows a mail in the console, with the reason why it was of no use.
func (in *Input) setAside(ctx context.Context, m email.Mail, recipient, why string) error {
	why = fmt.Sprintf("the mail was moved to %q: %s", in.config.asideFolder(), why)
	if err := in.reader.Keep(ctx, m, m.From(), recipient, why); err != nil {
		return err
	}
	in.log.Warn("mail set aside", "folder", in.config.asideFolder())
	return nil
}

// isFinal reports whether an error is a refusal that another try would get too.
func isFinal(err error) bool {
	refusal, refused := errors.AsType[*bridge.Refusal](err)
	return refused && !slices.Contains([]bridge.Cause{bridge.TooFast, bridge.FarTooFast, bridge.Backlog}, refusal.Cause)
}

// admit refuses a mail whose author may not page, or may not be its author.
func (c Config) admit(m email.Mail) error {
	switch author := m.From(); {
	case author == "" || !c.Senders.Match(author):
		return email.Unfit("its From is not in senders")
	case c.Trusted, m.Authentic(c.AuthservID), c.ExchangeInternal && m.InternalToExchange():
		return nil
	}
	return email.Unfit("the provider's Authentication-Results do not vouch for its From")
}
