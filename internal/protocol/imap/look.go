package imap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	goimap "github.com/emersion/go-imap/v2"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

const (
	// answerAge is how long a mail that is too old to page is still read, for a reply or a bounce.
	answerAge = 24 * time.Hour
	// lateAtOnce is how many old or troubled mails are tried before looking for new ones again.
	lateAtOnce = 10
	// patience is how long a mail is tried. It outlasts a sender's five minutes of being shut out.
	patience, leastTries = 6 * time.Minute, 4
	// hugeStart is how much is read of a mail that is too large, to show what it was.
	hugeStart = 64 << 10
)

// look goes through the backlog once: the new mail first, then a little of the old and the
// troubled. It reports whether more is waiting. An error ends the session.
func (in *Input) look(ctx context.Context, s *session) (more bool, err error) {
	maxAge := in.config.maxAge()
	var fresh, late, ancient []*entry
	for _, e := range in.backlog.inOrder() {
		switch {
		case time.Now().Before(e.retryAt):
		case e.moveTo == "" && e.olderThan(max(maxAge, answerAge)):
			ancient = append(ancient, e)
		case e.trouble != nil || e.olderThan(maxAge):
			late = append(late, e)
		default:
			fresh = append(fresh, e)
		}
	}
	slices.SortStableFunc(late, func(x, y *entry) int { return x.retryAt.Compare(y.retryAt) })
	for _, e := range append(fresh, late[:min(len(late), lateAtOnce)]...) {
		if err := in.take(ctx, s, e); err != nil {
			return false, err
		}
	}
	more = len(late) > lateAtOnce || len(ancient) > listedAtOnce
	return more, in.sweep(ctx, s, ancient[:min(len(ancient), listedAtOnce)])
}

// take stores a mail, and then moves it. If either fails, the mail is put off.
func (in *Input) take(ctx context.Context, s *session, e *entry) error {
	if e.moveTo == "" {
		if err := in.unmoved.recall(ctx, e); err != nil {
			e.putOff(storeTrouble(err))
			return nil //nolint:nilerr // the session goes on
		}
	}
	if e.moveTo == "" {
		if err := in.store(ctx, s, e); err != nil || e.moveTo == "" {
			return unlessSaidNo(err)
		}
	}
	if err := s.move(e.moveTo, e.uid); err != nil {
		in.unmoved.add(context.WithoutCancel(ctx), e)
		e.putOff(err)
		return unlessSaidNo(err)
	}
	in.unmoved.remove(ctx, e)
	// Should it be listed again, the server only said that it moved it.
	e.trouble, e.retryAt = nil, time.Now().Add(longestWait)
	return nil
}

// store sets moveTo, or else puts the mail off. The error is the session's.
func (in *Input) store(ctx context.Context, s *session, e *entry) error {
	limit := email.MaxSize(in.config.MaxSize) + 1
	if e.size >= int64(limit) {
		limit = min(limit, hugeStart)
	}
	raw, sessionErr := s.read(e.uid, limit)
	m := in.parse(e, raw)
	trouble := sessionErr
	switch {
	case sessionErr != nil:
	case len(raw) == 0: // most likely another node has just moved it
		trouble = errors.New("reading a mail: the server gives no content")
	default:
		if e.moveTo, trouble = in.deliver(ctx, e, m, len(raw) >= limit); trouble == nil {
			return nil
		}
		trouble = storeTrouble(trouble)
	}
	e.putOff(trouble)
	if time.Since(e.since) > patience && e.failures >= leastTries && in.setAside(ctx, m, "", "it was tried for six minutes: "+trouble.Error()) == nil {
		e.moveTo = in.config.asideFolder()
	}
	return sessionErr
}

func (in *Input) parse(e *entry, raw []byte) email.Mail {
	m := email.Mail{Mail: mailtext.Read(raw)}
	if m.Sender, m.Ref = m.ReturnPath(), m.ID(); m.Ref == "" {
		m.Ref = "<" + e.id() + "@imap.invalid>"
	}
	return m
}

// sweep moves an old backlog aside unread, and leaves one message to say so.
func (in *Input) sweep(ctx context.Context, s *session, ancient []*entry) error {
	if len(ancient) == 0 {
		return nil
	}
	var uids []goimap.UID
	for _, e := range ancient {
		uids = append(uids, e.uid)
	}
	folder := in.config.asideFolder()
	if err := s.move(folder, uids...); err != nil {
		for _, e := range ancient {
			e.putOff(err)
		}
		return unlessSaidNo(err)
	}
	for _, e := range ancient {
		e.moveTo, e.trouble, e.retryAt = folder, nil, time.Now().Add(longestWait)
	}
	in.log.Warn("old mail set aside", "mails", len(ancient))
	summary := bridge.Message{Origin: in.reader.Origin(""), Body: bridge.Body{Text: fmt.Sprintf("Old mail in %s: %d", in.config.folder(), len(ancient))}}
	if _, err := in.reader.Bridge.Keep(ctx, summary, fmt.Sprintf("not paged, and moved to %q: the mail is over a day old", folder)); err != nil {
		in.log.Error("the store failed, so the console does not show the old mail", "error", err)
	}
	return nil
}

func storeTrouble(err error) error {
	if email.IsRefusal(err) {
		return errors.New("its sender has to wait") // the refusal may name a recipient
	}
	return fmt.Errorf("the bridge cannot use its store: %w", err)
}

// unlessSaidNo keeps only the errors that end a session.
func unlessSaidNo(err error) error {
	if errors.Is(err, errSaidNo) {
		return nil
	}
	return err
}
