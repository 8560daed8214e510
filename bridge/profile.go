package bridge

import (
	"cmp"
	"context"
	"crypto/sha256"
	"sort"
	"strings"
)

// A Profile is what a sender may learn about a recipient.
type Profile struct {
	// MaxLength is the longest plain text that arrives uncut, as one page.
	MaxLength int `json:"max_length,omitempty"`
	// CanReply is set if it can answer, in words or by picking a choice.
	CanReply bool      `json:"can_reply,omitempty"`
	Location *Location `json:"location,omitempty"`
}

// A Location is where the operator says a subscriber is.
type Location struct {
	Latitude  *float64 `json:"latitude,omitempty"`
	Longitude *float64 `json:"longitude,omitempty"`
	Country   string   `json:"country,omitempty"`
	Region    string   `json:"region,omitempty"`
	City      string   `json:"city,omitempty"`
	Street    string   `json:"street,omitempty"`
	Number    string   `json:"number,omitempty"`
	Postcode  string   `json:"postcode,omitempty"`
	Building  string   `json:"building,omitempty"`
	Floor     string   `json:"floor,omitempty"`
	Room      string   `json:"room,omitempty"`
}

// Profile describes the recipient of a submission by its first device, and a
// group by the least that all its members can do. The error is a *Refusal.
func (d *Directory) Profile(s Submission) (Profile, error) {
	targets, refusal := d.resolve(s.Recipient, s.pass())
	if refusal != nil {
		return Profile{}, refusal
	}
	profile := Profile{MaxLength: maxBody, CanReply: true}
	for _, target := range targets {
		l, refusal := d.layout(target.Devices[0])
		if refusal != nil {
			return Profile{}, refusal
		}
		profile.MaxLength = min(profile.MaxLength, l.longest())
		profile.CanReply = profile.CanReply && l.Replies != NoReplies
	}
	key := d.key(s.Recipient)
	if subscriber := cmp.Or(d.subscribers[key], d.owners[key]); subscriber != nil {
		profile.Location = subscriber.Location
	}
	return profile, nil
}

func (l layout) longest() int {
	return sort.Search(maxBody, func(length int) bool {
		parts, whole := l.split(strings.Repeat("0", length+1))
		return !whole || len(parts) > 1
	})
}

// LocationByToken reports whether a location token is a subscriber's, and
// returns its location, which may be nil.
func (d *Directory) LocationByToken(token string) (*Location, bool) {
	subscriber := d.located[sha256.Sum256([]byte(token))]
	if subscriber == nil {
		return nil, false
	}
	return subscriber.Location, true
}

// Answer queues a Described or Located response to a question, which is given as
// a submission with no body. It reports false, and stores nothing, if the
// sender has no way back that can carry it.
func (b *Bridge) Answer(ctx context.Context, question Submission, kind ResponseKind, profile Profile) (queued bool, err error) {
	d := b.Directory()
	p := plan{message: question.cleaned(), keys: Keys{Recipient: d.key(question.Recipient)}}
	if via := question.RedirectTo.Via; via != "" && via != ViaHost {
		return false, refuse(Unsupported, "the answer is for a program, and cannot go by %s:", via)
	}
	if err := b.planReturn(ctx, d, &p, question.pass()); err != nil || len(p.back) == 0 {
		return false, err
	}
	if kind == Located && d.window(p.back[0].Devices[0].Link) == 0 {
		return false, nil // a poll's answer has no place for it
	}
	if err := b.charge([]plan{p}); err != nil {
		return false, err
	}
	err = b.update(ctx, func(w *work) error {
		r := w.newRecord(&p)
		r.respond(Response{Kind: kind, At: w.now, From: p.message.Recipient, Profile: &profile}, &w.config)
		_, err := w.add(r, p.keys)
		return err
	})
	return err == nil, err
}
