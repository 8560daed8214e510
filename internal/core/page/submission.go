package page

import (
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// A Submission is a message with its sender's right to reach the recipient.
type Submission struct {
	Message
	// AuthorizationCode is what the sender gave for a guarded recipient.
	// Trusted, for the operator's own inputs, needs none.
	AuthorizationCode string
	Trusted           bool
	// ResponsesTo is where the operator has said that this input's responses
	// go: see Directory.CheckAddress. It replaces RedirectTo.
	ResponsesTo string
	// FailLater stores a page that its recipient's devices cannot take, so that
	// it fails with a notice. It is for an input with one answer for several
	// recipients.
	FailLater bool
	// RetriedFor is how long the sender may go on sending this same message. With the
	// same Ref and SentAt, it is a repeat for that long, even past Config.RepeatWindow.
	RetriedFor time.Duration
	// Reread is set if such a repeat can only be the input's own second reading, and not
	// the sender's second try. It is then dropped even if the first has failed or was cleared.
	Reread bool
	// NoEscalation keeps a page from becoming an alarm. It is for good news.
	NoEscalation bool
}

// Limits on a submission, whatever its input.
const (
	MaxBody    = 64 << 10 // bytes of text, choices and data together
	maxChoices = 32
	maxHold    = 366 * 24 * time.Hour
	maxHops    = 8    // ends a loop between bridges
	MaxID      = 1024 // bytes in each of a sender's own names and ids
)

// Clean returns the message as a store will give it back.
func Clean(m Message) Message {
	m.Priority = min(max(m.Priority, Low), High)
	m.NotBefore, m.Deadline = m.NotBefore.UTC(), m.Deadline.UTC()
	m.Recipient, m.Key, m.Body = Storable(m.Recipient), Storable(m.Key), CleanBody(m.Body)
	m.DialBack = strings.Join(strings.Fields(visible.Only(Storable(m.DialBack))), " ")
	m.Origin.Sender, m.Origin.Ref, m.Origin.Thread = Storable(m.Origin.Sender), Storable(m.Origin.Ref), Storable(m.Origin.Thread)
	return m
}

// CleanBody is Clean for a body.
func CleanBody(b Body) Body {
	clean := Body{Text: Storable(b.Text), DataType: b.DataType}
	for _, choice := range b.Choices {
		if IsBlank(choice.Label) {
			choice.Label = choice.Value
		}
		if !IsBlank(choice.Label) { // nobody could pick a blank
			clean.Choices = append(clean.Choices, Choice{Label: Storable(choice.Label), Value: Storable(choice.Value)})
		}
	}
	if b.Binary() {
		clean.Data = slices.Clone(b.Data) // the store may keep it
	}
	return clean
}

// IsBlank reports whether a text would show nothing.
func IsBlank(text string) bool { return strings.TrimSpace(visible.Only(text)) == "" }

// Storable makes text that any database can hold.
func Storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", " ")
}

// Size is the bytes of text, choices and data together.
func (b Body) Size() int {
	size := len(b.Text) + len(b.Data)
	for _, choice := range b.Choices {
		size += len(choice.Label) + len(choice.Value)
	}
	return size
}

// Check refuses a message that breaks a limit, and brings a far deadline into range.
func Check(m *Message, now time.Time) *Refusal {
	switch {
	case m.Body.Size() > MaxBody:
		return Refuse(TooLong, "the message has %d bytes, and the limit is %d", m.Body.Size(), MaxBody)
	case len(m.Body.Choices) > maxChoices:
		return Refuse(Unsupported, "the message has %d choices, and the limit is %d", len(m.Body.Choices), maxChoices)
	case max(len(m.Origin.Sender), len(m.Origin.Ref), len(m.Origin.Thread), len(m.Origin.Subject), len(m.Origin.Addressed), len(m.Key)) > MaxID:
		return Refuse(Unsupported, "the sender's name and ids have at most %d bytes each", MaxID)
	case len(m.DialBack) > MaxID:
		return Refuse(Unsupported, "a dial-back number has at most %d bytes", MaxID)
	case m.Origin.Hops >= maxHops:
		return Refuse(UnknownRecipient, "the page has crossed %d bridges: their routes for %q form a loop", maxHops, m.Recipient)
	case m.NotBefore.After(now.Add(maxHold)):
		return Refuse(TooFarAhead, "a page can be held for a year at most")
	case m.Deadline.IsZero():
		return nil
	case !m.Deadline.After(m.NotBefore):
		return Refuse(EmptyPeriod, "the deadline is not later than the time to hold the page until")
	case !m.Deadline.After(now):
		return Refuse(AlreadyLate, "the deadline has passed: it is now %s UTC", now.UTC().Format(time.DateTime))
	case m.Deadline.Year() > 2200:
		m.Deadline = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC) // some clients write "never" as year 9999
	}
	return nil
}

// Shift moves the times that a message's sender set, to suit another clock.
func Shift(m *Message, by time.Duration) {
	for _, at := range []*time.Time{&m.NotBefore, &m.Deadline} {
		if !at.IsZero() {
			*at = at.Add(by)
		}
	}
}
