package bridge

import "github.com/pagerbridge/pagerbridge/internal/core/refused"

// ForInput returns the same bridge, for one input to use. The senders that its
// Directory turns away are listed as refused, under the input's name.
func (b *Bridge) ForInput(name string) *Bridge {
	same := *b
	same.door = &door{input: name, refusals: b.refusals}
	return &same
}

// A door is an input, as the list of refusals knows it.
type door struct {
	input    string
	refusals *refused.Recorder
}

// turnedAway lists an error if it is a refusal. A nil door lists nothing.
func (d *door) turnedAway(sender string, err error) {
	if d != nil {
		d.refusals.Note(d.input, sender, "", err)
	}
}

// noteRefusal lists an error if it is a refusal, and returns it.
func (b *Bridge) noteRefusal(m *Message, err error) error {
	b.refusals.Note(m.Origin.Input, m.Origin.Sender, m.Recipient, err)
	return err
}
