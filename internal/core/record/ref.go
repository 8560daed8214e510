package record

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Ref is a key under which a link finds a delivery again.
type Ref struct {
	Delivery int
	Link     string
	Key      string
	At       time.Time
}

// AnyPhoneLink is the Link of the refs that say what a phone was shown. They go
// by its number alone, since one phone may be reached over several links.
const AnyPhoneLink = "@phone"

// Refs lists the keys under which a link finds the deliveries again.
func (r *Record) Refs() []Ref {
	var refs []Ref
	for i := range r.Deliveries {
		d := &r.Deliveries[i]
		if !d.SentAt.IsZero() {
			for _, ref := range d.Refs {
				refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: IDKey(ref), At: d.SentAt})
			}
		}
		if !d.LeadsSince.IsZero() && r.Member != nil {
			refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: LeadersKey(r.Member, d.Address), At: d.LeadsSince})
		}
		if d.Leader != nil {
			refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: FollowersKey(*d.Leader), At: r.Received})
		}
		if d.OfferedAt.IsZero() {
			continue
		}
		shown := func(key string) { refs = append(refs, Ref{Delivery: i, Link: AnyPhoneLink, Key: key, At: d.OfferedAt}) }
		shown(ShownKey(d.Address))
		if d.FirstChoice > 0 {
			shown(ChoicesKey(d.Address))
		}
		for n := range d.Numbers {
			shown(NumberKey(d.Address, d.FirstChoice+n))
		}
		if d.AcceptNumber > 0 {
			shown(NumberKey(d.Address, d.AcceptNumber))
		}
	}
	return refs
}

// IDKey finds a delivery by the next hop's id for it.
func IDKey(ref string) string { return "id " + ref }

// LeadersKey finds the deliveries that have sent for all who share a device with a member.
func LeadersKey(m *Member, address string) string {
	return fmt.Sprint("leads ", m.Head, " ", m.Step, " ", address)
}

// FollowersKey finds the deliveries in other rows that copy one.
func FollowersKey(leader Slot) string {
	return fmt.Sprint("follows ", leader.Message, " ", leader.Delivery)
}

// ShownKey finds all that was sent to a phone.
func ShownKey(address string) string { return "to " + strings.ToLower(address) }

// ChoicesKey finds the pages that offered a phone choices.
func ChoicesKey(address string) string { return "choices " + strings.ToLower(address) }

// NumberKey finds the page that one of a phone's numbers answers.
func NumberKey(address string, number int) string {
	return "number " + strings.ToLower(address) + " " + strconv.Itoa(number)
}
