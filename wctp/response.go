package wctp

import "time"

// MessageReply is a recipient's answer to a page.
type MessageReply struct {
	ResponseHeader
	IsChoice bool // MCRMessageReply, from 1.2: the text is one of the page's choices
	Payload  Payload
}

// StatusInfo reports a page's progress or failure.
type StatusInfo struct {
	ResponseHeader
	Notification Notification
	Failure      *Failure // if set, Notification is unused
}

// ResponseHeader ties a reply or status to its page. Inside a
// [ClientQueryResponse] only the times, From and To are carried.
type ResponseHeader struct {
	ResponseTo   string    // responseToMessageID
	Responded    time.Time // responseTimestamp
	RespondingTo time.Time // respondingToTimestamp: when the page was submitted
	OnBehalfOf   string    // onBehalfOfRecipientID
	From         Originator
	To           Recipient
	Control      Control
}

// Notification is a step in a page's delivery.
type Notification string

// The steps that a sender can ask to hear of.
const (
	Queued    Notification = "QUEUED"
	Delivered Notification = "DELIVERED"
	Read      Notification = "READ"
)

// ClientQuery asks what became of a [SubmitClientMessage].
type ClientQuery struct {
	SenderID       string
	RecipientID    string
	TrackingNumber string
	// SecurityCode is in no DTD. Parse keeps it for the clients that send it,
	// and Marshal leaves it out.
	SecurityCode string
}

// ClientQueryResponse answers a [ClientQuery].
type ClientQueryResponse struct {
	MinNextPoll time.Duration // written in whole seconds, rounded up
	Messages    []Operation   // each a *MessageReply or a *StatusInfo
	Failure     *Failure      // if set, Messages is unused
}

// PollForMessages fetches what waits for a host that takes no pushes, and
// acknowledges what it fetched before.
type PollForMessages struct {
	PollerID     string
	SecurityCode string
	MaxMessages  int  // maxMessagesInBatch; zero leaves it to the gateway
	ReceiptsOnly bool // maxMessagesInBatch="0": no messages are wanted
	Received     []Receipt
}

// Receipt acknowledges a [PolledMessage].
type Receipt struct {
	SequenceNo string
	Success    Success
	Failure    *Failure // if set, Success is unused
}

// PollResponse answers a [PollForMessages].
type PollResponse struct {
	MinNextPoll time.Duration // written in whole seconds, rounded up
	Messages    []PolledMessage
	// Failure, if set, replaces Messages. Version 1.0 has no place for it, so
	// there Marshal writes a Confirmation instead.
	Failure *Failure
}

// PolledMessage is an operation that waited to be polled for.
type PolledMessage struct {
	SequenceNo string
	Operation  Operation // *SubmitRequest, *MessageReply, *StatusInfo or *LookupResponse
	// Unreadable is set by Parse, in place of Operation, for a message that is
	// well-formed but invalid. Send it back in the message's Receipt.
	Unreadable *Failure
}
