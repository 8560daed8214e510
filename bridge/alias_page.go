package bridge

import "github.com/pagerbridge/pagerbridge/internal/core/page"

// ID numbers a message in its store.
type ID = page.ID

// A Device is an address on a link.
type Device = page.Device

// A Target is one person or program, and its devices in failover order.
type Target = page.Target

// Class says what the dispatcher does about a link's error.
type Class = page.Class

// The classes.
const (
	Temporary = page.Temporary
	Permanent = page.Permanent
	LinkDown  = page.LinkDown
	Unknown   = page.Unknown
)

// Error is a link's account of a failed Send. Neither Text nor Err may hold
// the page's text or a password.
type Error = page.Error

// Cause is why a page was refused or failed, for inputs to turn into a code.
type Cause = page.Cause

// The causes.
const (
	UnknownSender    = page.UnknownSender
	WrongPassword    = page.WrongPassword
	SenderDisabled   = page.SenderDisabled
	TooFast          = page.TooFast
	FarTooFast       = page.FarTooFast
	Backlog          = page.Backlog
	UnknownRecipient = page.UnknownRecipient
	WrongCode        = page.WrongCode
	OptedOut         = page.OptedOut
	TooLong          = page.TooLong
	NoBinary         = page.NoBinary
	Unsupported      = page.Unsupported
	Closed           = page.Closed
	AliasTaken       = page.AliasTaken
	AliasDenied      = page.AliasDenied
	EmptyPeriod      = page.EmptyPeriod
	TooFarAhead      = page.TooFarAhead
	AlreadyLate      = page.AlreadyLate
	TimedOut         = page.TimedOut
	MissedDeadline   = page.MissedDeadline
	Rejected         = page.Rejected
	CalledOff        = page.CalledOff
)

// A Refusal is the bridge's no to a sender. Any other error from a Bridge is
// trouble with the store, and the sender should try again.
type Refusal = page.Refusal

// ErrNotFound means that an id, tracking number or token names no message.
var ErrNotFound = page.ErrNotFound

// A Link carries pages to the next hop. Its methods are called concurrently,
// but never more than Window calls of Send at once.
type Link = page.Link

// Abilities describes what a link can carry to one address.
type Abilities = page.Abilities

// Replies is how a reply over a link finds its page.
type Replies = page.Replies

// The ways in which replies find their page.
const (
	NoReplies = page.NoReplies
	ByAddress = page.ByAddress
	ByToken   = page.ByToken
	Relayed   = page.Relayed
)

// Outbound is one page for a link to send. The link must not change it.
type Outbound = page.Outbound

// Result is what the next hop said when it took a page.
type Result = page.Result

// A Reporter takes what a link learns between pages. When a method returns an
// error, nothing was stored, and the peer should be asked to try again.
type Reporter = page.Reporter

// A Shelf keeps what a link must remember across restarts and nodes, such as
// the first parts of a long text. The link removes what it has done with.
type Shelf = page.Shelf

// A Message is what a sender submitted, for one recipient.
type Message = page.Message

// Origin says where a message came from.
type Origin = page.Origin

// A Body is text, text with choices, or bytes.
type Body = page.Body

// A Choice is one answer that a page offers.
type Choice = page.Choice

// Priority orders the pages that wait for a link.
type Priority = page.Priority

// The priorities. The zero value is Normal.
const (
	Low    = page.Low
	Normal = page.Normal
	High   = page.High
)

// Notify says which notices a sender asked for.
type Notify = page.Notify

// A Return is an address for responses. The zero value means that they are
// only kept, for the sender to ask about.
type Return = page.Return

// Via is a way to reach a Return's address.
type Via = page.Via

// The ways back. The last four are named for the prefix that selects them.
const (
	ViaLink  = page.ViaLink
	ViaHost  = page.ViaHost
	ViaMail  = page.ViaMail
	ViaFax   = page.ViaFax
	ViaPhone = page.ViaPhone
	ViaPage  = page.ViaPage
)

// ParseReturn reads an address for responses. One with none of the four
// prefixes, in any letter case, is a host's.
func ParseReturn(address string) Return { return page.ParseReturn(address) }

// A Response is a notice or a reply for the sender of a message.
type Response = page.Response

// ResponseKind tells notices from replies.
type ResponseKind = page.ResponseKind

// The kinds of response.
const (
	NoticeQueued    = page.NoticeQueued
	NoticeDelivered = page.NoticeDelivered
	NoticeRead      = page.NoticeRead
	NoticeFailed    = page.NoticeFailed
	Replied         = page.Replied
	Described       = page.Described
	Located         = page.Located
)

// A Profile is what a sender may learn about a recipient.
type Profile = page.Profile

// A Location is where the operator says a subscriber is.
type Location = page.Location

// A Receipt is the far side's word on a page that a link sent.
type Receipt = page.Receipt

// A Reply is something that a device or host sent.
type Reply = page.Reply

// ErrDeaf is wrapped and given to SetState to say that a link takes pages but hears
// no receipts or replies. It shows as down, and is given pages as if it were up.
var ErrDeaf = page.ErrDeaf

// A Note is a durable fact that belongs to no message, such as an alias.
type Note = page.Note

// State is how far a delivery has come. It only moves forward.
type State = page.State

// The states.
const (
	Queued    = page.Queued
	Sent      = page.Sent
	Delivered = page.Delivered
	Read      = page.Read
	Failed    = page.Failed
	Expired   = page.Expired
	Cancelled = page.Cancelled
)

// A Submission is a message with its sender's right to reach the recipient.
type Submission = page.Submission
