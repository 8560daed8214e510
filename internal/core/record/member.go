package record

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Members is what a head knows of its members' rows.
type Members struct {
	Rows  []IDRange `json:"rows"`
	Tally Tally     `json:"tally"`
	// CallOffs counts how often the page was cancelled or cleared.
	CallOffs int `json:"call_offs,omitempty"`
	// Arrival is when the latest of them was paged, or retried.
	Arrival time.Time `json:"arrival"`
}

// An IDRange is a run of rows.
type IDRange struct {
	First page.ID `json:"first"`
	Count int     `json:"count"`
}

// A Member ties a row to its head, which holds the message.
type Member struct {
	Head page.ID `json:"head"`
	// Alarm is set if the page is one, and Step is the escalation that paged this member.
	Alarm bool `json:"alarm,omitempty"`
	Step  int  `json:"step,omitempty"`
	// CallOffs is how many of the head's it has acted on.
	CallOffs int `json:"call_offs,omitempty"`
}
