package page

// ID numbers a message in its store.
type ID int64

// A Device is an address on a link.
type Device struct {
	Link    string `json:"link"`
	Address string `json:"address"`
}

func (d Device) String() string { return d.Link + ":" + d.Address }

// A Target is one person or program, and its devices in failover order.
type Target struct {
	Name    string   `json:"name"`
	Devices []Device `json:"devices"`
	// Redirected is set if Name is an address of a Redirect, which no route
	// may take for a recipient.
	Redirected bool `json:"redirected,omitempty"`
}
