package imap

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	goimap "github.com/emersion/go-imap/v2"
)

// An entry is a mail that is still in the folder.
type entry struct {
	uid      goimap.UID
	validity uint32
	arrived  time.Time
	size     int64
	// moveTo is set once the bridge has stored what it makes of the mail.
	moveTo string
	// noted is set if the shelf says so too.
	noted bool
	// trouble is why the last try failed. It began at since, and the next try is at retryAt.
	trouble        error
	since, retryAt time.Time
	failures       int
}

// id names the mail for good. Another mailbox may have the same UID and validity.
func (e *entry) id() string { return fmt.Sprintf("%d.%d.%d", e.arrived.Unix(), e.validity, e.uid) }

func (e *entry) olderThan(age time.Duration) bool { return time.Since(e.arrived) > age }

// putOff doubles the wait with each failure.
func (e *entry) putOff(trouble error) {
	now := time.Now()
	if e.trouble == nil {
		e.since = now
	}
	e.failures++
	e.trouble, e.retryAt = trouble, now.Add(min(max(now.Sub(e.since), firstWait), longestWait))
}

// A backlog is the mail that is known to be in the folder.
type backlog map[goimap.UID]*entry

// listedAtOnce bounds the mails in one command.
const listedAtOnce = 500

// refresh forgets the mail that has gone, and learns of the new. It starts with the
// newest, and leaves the rest for later once those are too old to page.
func (b *backlog) refresh(s *session, maxAge time.Duration) (more bool, err error) {
	uids, err := s.uids()
	if err != nil {
		return false, err
	}
	present := backlog{}
	var unknown []goimap.UID
	for _, uid := range slices.Backward(uids) {
		if e := (*b)[uid]; e != nil && e.validity == s.validity {
			present[uid] = e
		} else {
			unknown = append(unknown, uid)
		}
	}
	*b = present
	for chunk := range slices.Chunk(unknown, listedAtOnce) {
		found, err := s.describe(chunk)
		if err != nil && len(found) == 0 { // a server may refuse for one mail that has gone
			return false, err
		}
		listed, fresh := false, false
		for _, mail := range found {
			if !mail.InternalDate.IsZero() && present[mail.UID] == nil { // or it is only news of a flag
				e := &entry{uid: mail.UID, validity: s.validity, arrived: mail.InternalDate, size: mail.RFC822Size}
				present[e.uid], listed, fresh = e, true, fresh || !e.olderThan(maxAge)
			}
		}
		if !fresh {
			return listed && len(unknown) > listedAtOnce, nil
		}
	}
	return false, nil
}

// inOrder returns the mail in order of delivery.
func (b backlog) inOrder() []*entry {
	return slices.SortedFunc(maps.Values(b), func(x, y *entry) int { return cmp.Compare(x.uid, y.uid) })
}

// untilRetry returns how long it is until a mail that was put off is due, up to a limit.
func (b backlog) untilRetry(limit time.Duration) time.Duration {
	for _, e := range b {
		if e.trouble != nil {
			limit = min(limit, max(time.Until(e.retryAt), firstWait))
		}
	}
	return limit
}

// trouble returns that of the first mail that has failed again, or nil. One failure may
// only mean that another node took it.
func (b backlog) trouble() error {
	for _, e := range b.inOrder() {
		if e.trouble != nil && e.failures > 1 {
			return fmt.Errorf("mail is stuck in the mailbox: %w", e.trouble)
		}
	}
	return nil
}
