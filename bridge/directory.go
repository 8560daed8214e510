package bridge

import (
	"net/netip"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

// A Directory is a checked Config, ready to say who may send and where pages
// go. It never changes; a reload makes a new one.
type Directory struct {
	// inner is wrapped and not aliased, since it has methods for the core alone.
	inner *directory.Directory
	door  *door
}

// NewDirectory checks a configuration. It returns every problem it finds, and
// a directory only if there are none.
func NewDirectory(config Config) (*Directory, []Problem) {
	inner, problems := directory.New(config)
	if inner == nil {
		return nil, problems
	}
	return &Directory{inner: inner}, nil
}

// Roster is for pagerbridge's own console and commands, which change names, forwards
// and shifts through it. Its methods are no part of the stable interface.
func (b *Bridge) Roster() *roster.Roster { return b.roster }

// Domain returns the bridge's own domain, which may be empty.
func (d *Directory) Domain() string {
	return d.inner.Domain()
}

// Admit decides whether a sender may come in. A name that belongs to an
// account needs that account's credentials, wherever it comes from. The error
// is a *Refusal, whose cause is TooFast while the address is shut out for guessing.
func (d *Directory) Admit(caller Caller) (Admission, error) {
	admission, err := d.inner.Admit(caller)
	d.door.turnedAway(caller.Name, err)
	return admission, err
}

// AdmitAddress decides on a sender by its address alone: it is the first
// account whose networks hold it, or else comes in by the input's.
func (d *Directory) AdmitAddress(address netip.Addr, allow Networks) (Admission, error) {
	admission, err := d.inner.AdmitAddress(address, allow)
	if err != nil {
		d.door.turnedAway(address.String(), err)
	}
	return admission, err
}

// Account returns the account that an id belongs to, or the zero Account. It
// proves nothing about who gave the id.
func (d *Directory) Account(id string) Account {
	return d.inner.Account(id)
}

// CheckAddress checks an address that the operator writes for responses or an
// inbox: a recipient, an account with push or poll, or one with a prefix.
func (d *Directory) CheckAddress(address string) error {
	return d.inner.CheckAddress(address)
}

// Links returns the links, in order of name.
func (d *Directory) Links() []LinkConfig {
	return d.inner.Links()
}

// Names returns, in natural order, the names of the first subscribers, groups and
// schedules that hold the text in their name or in a device's address.
func (d *Directory) Names(text string, limit int) []string {
	return d.inner.Names(text, limit)
}

// Preview routes and fits a message for an operator, and sends nothing. The
// error is a *Refusal.
func (d *Directory) Preview(m Message) (Preview, error) {
	return d.inner.Preview(m)
}

// Rule returns a message as the first rule that it matches would leave it.
func (d *Directory) Rule(m Message) (Message, Ruling) {
	ruling := d.inner.Rule(&m)
	return m, ruling
}

// Profile describes the recipient of a submission by its first device, and a
// group by the least that all its members can do. The error is a *Refusal.
func (d *Directory) Profile(s Submission) (Profile, error) {
	return d.inner.Profile(s)
}

// LocationByToken reports whether a location token is a subscriber's, and
// returns its location, which may be nil.
func (d *Directory) LocationByToken(token string) (*Location, bool) {
	return d.inner.LocationByToken(token)
}
