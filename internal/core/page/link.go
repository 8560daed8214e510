package page

import (
	"context"
	"time"
)

// A Link carries pages to the next hop. Its methods are called concurrently,
// but never more than Window calls of Send at once.
type Link interface {
	// Abilities says what the link can carry to an address, or why the address
	// is impossible. It does no I/O.
	Abilities(address string) (Abilities, error)

	// Window is how many pages may be under way at once.
	Window() int

	// Send hands over one page, already fitted to the Abilities; the parts of
	// a long text come as separate calls. A nil error means the next hop said
	// yes. Errors should be of type *Error. Send bounds its own waits, and
	// returns promptly once ctx ends, which happens when the page is withdrawn
	// or expires; if the page may have left by then, the class is Unknown.
	Send(ctx context.Context, page *Outbound) (Result, error)

	// Check connects and logs on without sending a page. It works without Run.
	Check(ctx context.Context) error

	// Run does what the link needs between pages: it keeps connections alive,
	// hangs up idle calls and passes on what it hears. It never gives up. Once
	// ctx ends it logs off, within two seconds, and returns. Send is called
	// only while Run runs (or is just starting), and Run may be started again.
	Run(ctx context.Context, reporter Reporter)
}

// Abilities describes what a link can carry to one address.
type Abilities struct {
	// Address is the address in the link's own form. Given to Abilities again,
	// it must come back unchanged.
	Address string
	// Carries reports whether a character can be sent; nil allows all. The rest
	// are respelled. Where not even '?' is carried, as on a numeric pager, text
	// that does not fit is refused.
	Carries func(rune) bool
	// MaxLength is the most characters in one page, or 0 for no limit.
	MaxLength int
	// Width, if set, is how much of MaxLength a character takes.
	Width func(rune) int
	// Segments is set by a link that joins long text itself, as SMS does. It
	// counts the pieces a text would travel in.
	Segments func(text string) int
	// MaxData is the most bytes in a binary body, or 0 if none can be carried.
	MaxData int
	Replies Replies
}

// Replies is how a reply over a link finds its page.
type Replies int

const (
	// NoReplies is a one-way link. Choices are shown as text.
	NoReplies Replies = iota
	// ByAddress replies carry only the device's address. Choices are numbered
	// so that no two recent pages to the device share a number.
	ByAddress
	// ByToken replies carry Outbound.Token. Choices are numbered from one.
	ByToken
	// Relayed is ByToken for a next hop that shows choices itself. They stay
	// in Body.Choices.
	Relayed
)

// Outbound is one page for a link to send. The link must not change it.
type Outbound struct {
	Address string
	Body    Body
	// Token names this page in receipts and replies. It cannot be guessed, is
	// the same on each attempt, and has at most 32 lower-case letters, digits
	// and hyphens.
	Token string
	// Deadline is when the page stops being worth delivering.
	Deadline time.Time
	// PossibleDuplicate is set when an earlier attempt may have got through.
	PossibleDuplicate bool
	// Deferrals counts the Temporary errors that this page has had.
	Deferrals int
	// ID and Message are the message being sent or, if Response is set,
	// responded to. Body then tells the response in words.
	ID       ID
	Message  *Message
	Response *Response
	// Received is when the message came in. Tracking is its tracking number, and is set only with a Response.
	Received time.Time
	Tracking string
	// ToSender is set for a response that goes back the way the message came,
	// rather than where the sender redirected it.
	ToSender bool
}

// Result is what the next hop said when it took a page.
type Result struct {
	// Refs are the next hop's ids for the page, one for each receipt to come.
	Refs []string
	// OneReceipt is set if a receipt for any of the Refs stands for them all.
	OneReceipt bool
	// Note goes on the timeline, as when a terminal cut or held the page. It
	// must not quote the page.
	Note string
}

// A Reporter takes what a link learns between pages. When a method returns an
// error, nothing was stored, and the peer should be asked to try again.
type Reporter interface {
	// SetState says that the link is down for the given reason, or up (nil).
	// Coming up ends the wait before the next attempt. See also ErrDeaf.
	SetState(err error)
	// Receipt records what became of a page. The error is ErrNotFound if the
	// token names no page of this link.
	Receipt(ctx context.Context, receipt Receipt) error
	// Reply records what a device or host sent back. With a token, the error is
	// ErrNotFound as for Receipt, or a *Refusal if the page takes no more. A
	// reply that is too long gets a *Refusal too.
	Reply(ctx context.Context, reply Reply) error
	// Submit takes a new message from the far side, which may be for a host.
	// Its responses return over the link. The error may be a *Refusal.
	Submit(ctx context.Context, submission Submission) error
	// Shelf is the link's own durable storage.
	Shelf() Shelf
}

// A Shelf keeps what a link must remember across restarts and nodes, such as
// the first parts of a long text. The link removes what it has done with.
type Shelf interface {
	// Put adds or replaces a value, and returns once it is durable. Keys are
	// printable text.
	Put(ctx context.Context, key string, value []byte) error
	// List returns the notes whose key starts with a prefix, in order of key.
	List(ctx context.Context, prefix string, limit int) ([]Note, error)
	Delete(ctx context.Context, keys ...string) error
}
