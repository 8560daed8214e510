package page

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// A Message is what a sender submitted, for one recipient.
type Message struct {
	Origin Origin `json:"origin"`
	// Recipient is a subscriber, a group or an address that a route matches,
	// as the sender or a rule wrote it.
	Recipient string   `json:"recipient"`
	Body      Body     `json:"body"`
	Priority  Priority `json:"priority,omitempty"`
	// NotBefore holds the page back. Deadline, if set, replaces Config.ExpireAfter.
	NotBefore time.Time `json:"not_before,omitzero"`
	Deadline  time.Time `json:"deadline,omitzero"`
	// Preformatted text keeps its white space. NoCut refuses the page rather
	// than shorten it. NoReply keeps replies from the sender.
	Preformatted bool `json:"preformatted,omitempty"`
	NoCut        bool `json:"no_cut,omitempty"`
	NoReply      bool `json:"no_reply,omitempty"`
	// Notify lists the good news the sender wants. Failures are always told.
	Notify Notify `json:"notify,omitzero"`
	// ReturnTo is the input's own way back to the sender. If that way is
	// closed, the page goes out all the same.
	ReturnTo Return `json:"return_to,omitzero"`
	// RedirectTo is where the sender asked for responses to go instead. If
	// that way is closed, the page is refused.
	RedirectTo Return `json:"redirect_to,omitzero"`
	// Key, if set, is the sender's name for the cause, by which it can clear the page.
	Key string `json:"key,omitempty"`
	// DialBack is a number for the person to call. It follows the text, and survives a cut.
	DialBack string `json:"dial_back,omitempty"`
	// RelayCode is an authorization code that guards nobody here, and so is for
	// the next hop. The bridge sets it.
	RelayCode string `json:"relay_code,omitempty"`
}

// Origin says where a message came from.
type Origin struct {
	// Input names the input, or the link for a message from a device.
	Input string `json:"input,omitempty"`
	// Account is the account the sender proved, if any.
	Account string `json:"account,omitempty"`
	Sender  string `json:"sender,omitempty"`
	// Ref is the sender's own id for the message. Without one, a submission
	// is never taken for a repeat.
	Ref string `json:"ref,omitempty"`
	// Thread, Dialect and SentAt are kept so that responses can echo them: the
	// sender's name for the conversation, its protocol version, and its clock.
	Thread  string    `json:"thread,omitempty"`
	Dialect string    `json:"dialect,omitempty"`
	SentAt  time.Time `json:"sent_at,omitzero"`
	// Subject is a mail's own, for the answer to it. It may hold page text.
	Subject string `json:"subject,omitempty"`
	// Addressed is the recipient that the sender wrote, if a rule chose another.
	Addressed string `json:"addressed,omitempty"`
	// Hops counts the bridges that the message has already crossed.
	Hops int `json:"hops,omitempty"`
	// Automatic marks a sender that is a program: it is told of failures only.
	Automatic bool `json:"automatic,omitempty"`
}

// A Body is text, text with choices, or bytes.
type Body struct {
	Text    string   `json:"text,omitempty"`
	Choices []Choice `json:"choices,omitempty"`
	Data    []byte   `json:"data,omitempty"`
	// DataType is the sender's label for Data.
	DataType string `json:"data_type,omitempty"`
}

// Binary reports whether the body is bytes rather than text.
func (b Body) Binary() bool { return len(b.Data) > 0 }

// A Choice is one answer that a page offers.
type Choice struct {
	// Label is what the person sees.
	Label string `json:"label"`
	// Value, if set, is what the sender gets back in place of the label.
	Value string `json:"value,omitempty"`
}

// Priority orders the pages that wait for a link.
type Priority int

// The priorities. The zero value is Normal.
const (
	Low Priority = iota - 1
	Normal
	High
)

func (p Priority) String() string {
	switch {
	case p > Normal:
		return "high"
	case p < Normal:
		return "low"
	}
	return "normal"
}

// MarshalText writes "high", "normal" or "low".
func (p Priority) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads what MarshalText writes, in any letter case.
func (p *Priority) UnmarshalText(text []byte) error {
	for *p = Low; *p <= High; *p++ {
		if strings.EqualFold(p.String(), string(text)) {
			return nil
		}
	}
	*p = Normal
	return fmt.Errorf(`%q is no priority: write "high", "normal" or "low"`, text)
}

// Notify says which notices a sender asked for.
type Notify struct {
	Queued    bool `json:"queued,omitempty"`
	Delivered bool `json:"delivered,omitempty"`
	Read      bool `json:"read,omitempty"`
}

// A Return is an address for responses. The zero value means that they are
// only kept, for the sender to ask about.
type Return struct {
	Via     Via    `json:"via"`
	Address string `json:"address"`
}

// Via is a way to reach a Return's address.
type Via string

// The ways back. The last four are named for the prefix that selects them.
const (
	ViaLink  Via = "link" // the link that the message came in on
	ViaHost  Via = "host" // a program: an account, or what Config.Hosts can locate
	ViaMail  Via = "mailto"
	ViaFax   Via = "faxto"
	ViaPhone Via = "phoneto"
	ViaPage  Via = "pageto"
)

// ParseReturn reads an address for responses. One with none of the four
// prefixes, in any letter case, is a host's.
func ParseReturn(address string) Return {
	address = strings.TrimSpace(address)
	prefix, rest, found := strings.Cut(address, ":")
	switch via := Via(strings.ToLower(prefix)); {
	case address == "":
		return Return{}
	case found && (via == ViaMail || via == ViaFax || via == ViaPhone || via == ViaPage):
		return Return{Via: via, Address: strings.TrimSpace(rest)}
	}
	return Return{Via: ViaHost, Address: address}
}

// A Response is a notice or a reply for the sender of a message.
type Response struct {
	Kind ResponseKind `json:"kind"`
	At   time.Time    `json:"at"`
	// From names who it is about: the recipient, or the member of a group.
	From string `json:"from"`
	// Cause and Reason explain a NoticeFailed.
	Cause  Cause  `json:"cause,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Body is a reply. If the reply picked one of the page's choices, Choice
	// is its label and Body.Text its value.
	Body   Body   `json:"body,omitzero"`
	Choice string `json:"choice,omitempty"`
	// Ref is the far side's own id for a reply.
	Ref string `json:"ref,omitempty"`
	// Profile is the answer of a Described or Located.
	Profile *Profile `json:"profile,omitempty"`
}

// ResponseKind tells notices from replies.
type ResponseKind string

// The kinds of response.
const (
	NoticeQueued    ResponseKind = "queued"
	NoticeDelivered ResponseKind = "delivered"
	NoticeRead      ResponseKind = "read"
	NoticeFailed    ResponseKind = "failed"
	Replied         ResponseKind = "reply"
	// Described and Located answer a question about a recipient, not a page.
	Described ResponseKind = "described"
	Located   ResponseKind = "located"
)

// ValueOf returns what the sender gets back when a choice is picked.
func ValueOf(c Choice) string { return strings.TrimSpace(cmp.Or(c.Value, c.Label)) }
