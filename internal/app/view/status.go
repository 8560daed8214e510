package view

import (
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Overdue is how long a page may wait on a working link before it counts as held up.
const Overdue = 2 * time.Minute

// A LinkStatus is how a link, or a host's queue, is doing.
type LinkStatus struct {
	Name      string           `json:"name"`
	Type      string           `json:"type"`
	Host      bool             `json:"host"`
	State     bridge.LinkState `json:"state"`
	Since     time.Time        `json:"since"`
	Paused    bool             `json:"paused"`
	Waiting   int              `json:"waiting"`
	Oldest    time.Time        `json:"oldest,omitzero"`
	LastError string           `json:"last_error,omitempty"`
	Detail    string           `json:"detail,omitempty"`
	ErrorAt   time.Time        `json:"error_at,omitzero"`
	// Lines are those of a link that has several.
	Lines []bridge.LineStatus `json:"lines,omitempty"`
}

// Links describes each link. The result is never nil.
func Links(links []bridge.LinkStatus) []LinkStatus {
	shown := make([]LinkStatus, len(links))
	for i, l := range links {
		shown[i] = LinkStatus{
			Name: l.Name, Type: l.Type, Host: strings.HasPrefix(l.Name, "@"), State: l.State, Since: l.Since.UTC(), Paused: l.Paused,
			Waiting: l.Waiting, Oldest: l.Oldest.UTC(), LastError: l.LastError, Detail: l.Detail, ErrorAt: l.ErrorAt.UTC(),
		}
		if l.Lines != nil {
			shown[i].Lines = *l.Lines
		}
	}
	return shown
}

// An InputStatus says whether senders can be heard on an input.
type InputStatus struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// Address is empty for an input on a serial port or a dialled connection.
	Address string `json:"address,omitempty"`
	// Fault is empty while the input is up.
	Fault string `json:"fault,omitempty"`
	// LastHeard is its latest page or keep-alive. Silent is set while that is longer ago than expect_every.
	LastHeard   time.Time `json:"last_heard,omitzero"`
	Silent      bool      `json:"silent"`
	SilentSince time.Time `json:"silent_since,omitzero"`
}

// Troubles are what is wrong with the serving process itself.
type Troubles struct {
	RefusedReload *ReloadRefusal `json:"refused_reload,omitempty"`
	// WatchFault says why the bridge cannot page about its own faults.
	WatchFault string `json:"watch_fault,omitempty"`
}
