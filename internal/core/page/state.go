package page

// State is how far a delivery has come. It only moves forward.
type State string

// The states.
const (
	Queued    State = "queued"    // stored here
	Sent      State = "sent"      // the next hop took it
	Delivered State = "delivered" // the far side says the device has it
	Read      State = "read"      // the far side says somebody read it
	Failed    State = "failed"
	Expired   State = "expired"
	Cancelled State = "cancelled"
)

// Progress ranks the states that mean the page left; the others are 0.
func Progress(s State) int {
	switch s {
	case Sent:
		return 1
	case Delivered:
		return 2
	case Read:
		return 3
	}
	return 0
}

// Lost reports whether the state is an end without delivery.
func (s State) Lost() bool { return s == Failed || s == Expired || s == Cancelled }
