package page

import (
	"errors"
	"time"
)

// A Receipt is the far side's word on a page that a link sent.
type Receipt struct {
	// Token is the page's Outbound.Token.
	Token string `json:"token,omitempty"`
	// Without one, Refs are the ways to read the far side's id, each to be
	// compared with Result.Refs. A position must always stand for the same
	// reading, such as "as it is" or "hex to decimal", and is empty if that one
	// does not apply. OtherRefs are tried only if none matches. Address, if
	// known, is the device's. Such a receipt may come before Send returns.
	Refs      []string `json:"refs,omitempty"`
	OtherRefs []string `json:"other_refs,omitempty"`
	Address   string   `json:"address,omitempty"`
	// State is Delivered, Read or Failed. Any other only puts Text on the timeline.
	State State `json:"state,omitempty"`
	// Cause and Text explain a failure. Text must not quote the page.
	Cause Cause  `json:"cause,omitempty"`
	Text  string `json:"text,omitempty"`
}

// A Reply is something that a device or host sent.
type Reply struct {
	// Token is the Outbound.Token of the page it answers. A link with ByAddress
	// replies gives From, the device's address, instead. One with ByToken replies
	// gives both, since a token may have been passed on to somebody else.
	Token string
	From  string
	Body  Body
	// Picked is set if the far side says that the text is a choice's value.
	Picked bool
	// Ref is the far side's own id for it. A reply that comes again with the
	// same Ref and Body is dropped.
	Ref string
	// UniqueRef is set, for a reply with no Token, if the far side never gives its Ref
	// to another. For 30 days a repeat is then dropped, whatever the first one did.
	UniqueRef bool
	// Waited is how long it is known to have lain at the far side, as when a poll
	// fetches it. Its words cannot answer a page that was sent in that time.
	Waited time.Duration
	// MayOptOut is set if the far side may take the text as STOP, as some take Cancel. It
	// is then no answer. The phone still gets pages, for the far side to refuse or not.
	MayOptOut bool
}

// ErrDeaf is wrapped and given to SetState to say that a link takes pages but hears
// no receipts or replies. It shows as down, and is given pages as if it were up.
var ErrDeaf = errors.New("pages go out, but no receipts or replies come in")

// A Note is a durable fact that belongs to no message, such as an alias.
type Note struct {
	Space, Key string
	Value      []byte
}
