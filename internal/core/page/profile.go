package page

// A Profile is what a sender may learn about a recipient.
type Profile struct {
	// MaxLength is the longest plain text that arrives uncut, as one page.
	MaxLength int `json:"max_length,omitempty"`
	// CanReply is set if it can answer, in words or by picking a choice.
	CanReply bool      `json:"can_reply,omitempty"`
	Location *Location `json:"location,omitempty"`
}

// A Location is where the operator says a subscriber is.
type Location struct {
	Latitude  *float64 `json:"latitude,omitempty"`
	Longitude *float64 `json:"longitude,omitempty"`
	Country   string   `json:"country,omitempty"`
	Region    string   `json:"region,omitempty"`
	City      string   `json:"city,omitempty"`
	Street    string   `json:"street,omitempty"`
	Number    string   `json:"number,omitempty"`
	Postcode  string   `json:"postcode,omitempty"`
	Building  string   `json:"building,omitempty"`
	Floor     string   `json:"floor,omitempty"`
	Room      string   `json:"room,omitempty"`
}
