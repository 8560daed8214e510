package wctp

import "time"

// SubmitRequest is a page from an enterprise host or a device. Its answer is a
// [Confirmation].
type SubmitRequest struct {
	Submitted time.Time
	From      Originator
	To        Recipient
	Control   Control
	Payload   Payload
}

// SubmitClientMessage is a page from a transient client, which has no
// From.SecurityCode, Control.MessageID or Control.TransactionID: Parse keeps
// them if they were sent, and Marshal leaves them out. Its answer is a
// [SubmitClientResponse].
type SubmitClientMessage struct {
	Submitted time.Time
	From      Originator
	To        Recipient
	Control   Control
	Payload   Payload
}

// SubmitClientResponse gives the number by which a [ClientQuery] asks after a page.
type SubmitClientResponse struct {
	Success        Success
	TrackingNumber string
	Failure        *Failure // if set, the other fields are unused
}

// SendMsgMulti is one page to several recipients, from 1.2.
type SendMsgMulti struct {
	Submitted             time.Time
	From                  Originator
	To                    []Recipient
	Control               Control
	AllRecipientsRequired bool
	Payload               Payload
}

// SendMsgMultiResponse answers a [SendMsgMulti].
type SendMsgMultiResponse struct {
	Success           Success
	Failure           *Failure // if set, Success is unused
	MaxRecipients     int
	ValidRecipients   int
	InvalidRecipients int
	Failed            []FailedRecipient
}

// FailedRecipient is a recipient of a [SendMsgMulti] that was refused.
type FailedRecipient struct {
	ID   string
	Code Code
	Text string // the code's standard text if empty
}

// Confirmation answers every operation that has no response of its own. The
// zero value is "200 Acknowledged".
type Confirmation struct {
	Success Success
	Failure *Failure // if set, Success is unused
}

// Originator says who sent an operation.
type Originator struct {
	ID           string // senderID
	SecurityCode string
	MiscInfo     string // where transient clients put their password
}

// Recipient says whom an operation is for.
type Recipient struct {
	ID                string // recipientID
	AuthorizationCode string
}

// Control identifies a message and says how to deliver it.
type Control struct {
	MessageID       string
	TransactionID   string
	SendResponsesTo string
	NoResponse      bool // allowResponse="false"
	NotifyQueued    bool
	NotifyDelivered bool
	NotifyRead      bool
	Priority        Priority
	DeliverAfter    time.Time
	DeliverBefore   time.Time
	Preformatted    bool
	NoTruncation    bool // allowTruncation="false"
}

// Priority is a message's urgency. More urgent priorities compare greater.
type Priority int8

// The values of deliveryPriority.
const (
	PriorityLow    Priority = -1
	PriorityNormal Priority = 0
	PriorityHigh   Priority = 1
)

// Payload is text, text with choices, or bytes.
type Payload struct {
	// Text is exactly what stood in the element. Clients that indent their XML
	// surround it with white space, which Parse does not remove.
	Text string
	// Choices make the payload a multiple-choice question.
	Choices []Choice
	// Data, if not nil, makes the payload TransparentData, which has no Text
	// or Choices.
	Data []byte
	// FLEXSuite marks Data as a FLEXsuite message rather than opaque.
	FLEXSuite bool
	// DialBack is a number for the person to call. Only IHE's versions have a place
	// for it, and only beside Choices, but Parse takes it from any payload.
	DialBack string
}

// Choice is one answer that the recipient may pick.
type Choice struct {
	Text string // what the person sees
	// Reply, if set, is sent back in place of Text. Versions before 1.2 cannot
	// carry it.
	Reply string
}
