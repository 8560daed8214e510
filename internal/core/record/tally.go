package record

// A Tally counts legs, so that a head can act without reading its members.
type Tally struct {
	// The legs of the page itself, by state.
	Queued    int `json:"queued,omitempty"`
	Sent      int `json:"sent,omitempty"`
	Delivered int `json:"delivered,omitempty"`
	Read      int `json:"read,omitempty"`
	Failed    int `json:"failed,omitempty"`
	Expired   int `json:"expired,omitempty"`
	Cancelled int `json:"cancelled,omitempty"`
	// Waiting counts what has yet to be sent, and Responses how much of that is not the page.
	Waiting   int `json:"waiting,omitempty"`
	Responses int `json:"responses,omitempty"`
	Retriable int `json:"retriable,omitempty"`
	Accepted  int `json:"accepted,omitempty"`
	// Of the latest step's legs, Standing are not lost, and Undecided have not refused either.
	Standing  int `json:"standing,omitempty"`
	Undecided int `json:"undecided,omitempty"`
	// The deliveries of the page that went out, by whether their device can reply.
	OneWay int `json:"one_way,omitempty"`
	TwoWay int `json:"two_way,omitempty"`
}
