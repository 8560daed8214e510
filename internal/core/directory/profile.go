package directory

import (
	"cmp"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Profile describes the recipient of a submission by its first device, and a
// group by the least that all its members can do. The error is a *Refusal.
func (d *Directory) Profile(s page.Submission) (page.Profile, error) {
	meaning, refusal := d.resolve(s.Recipient, time.Now(), passOf(s))
	if refusal != nil {
		return page.Profile{}, refusal
	}
	profile := page.Profile{MaxLength: page.MaxBody, CanReply: true}
	for _, target := range meaning.Targets {
		l, refusal := d.Layout(target.Devices[0])
		if refusal != nil {
			return page.Profile{}, refusal
		}
		profile.MaxLength = min(profile.MaxLength, l.Longest())
		profile.CanReply = profile.CanReply && l.Replies != page.NoReplies
	}
	if subscriber := cmp.Or(d.lookUp(d.Key(s.Recipient)).subscriber, d.Owner(s.Recipient)); subscriber != nil {
		profile.Location = subscriber.Location
	}
	return profile, nil
}

// LocationByToken reports whether a location token is a subscriber's, and
// returns its location, which may be nil.
func (d *Directory) LocationByToken(token string) (*page.Location, bool) {
	subscriber := d.locatedBy(setting.Secret(token))
	if subscriber == nil {
		return nil, false
	}
	return subscriber.Location, true
}
