package console

import (
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

const maxReply = 500

// A Simulator plays the devices of the demo.
type Simulator interface {
	Devices() []Device
	// Users are those whom a visitor may log in as. Their passwords are shown.
	Users() []staff.User
	// Switch turns the far end of a link or an input on or off, and reports whether there is one.
	Switch(link string, on bool) bool
	// Reply sends a text from the phone that was last paged, and reports whether there is one.
	Reply(text string) bool
}

// A Device stands for all that are behind one link.
type Device struct {
	// Kind is "pager", "phone" or "mailbox", or "sender" for the far end of an input.
	Kind, Link string
	On         bool
	// Screen is newest first.
	Screen []Shown
}

// Shown is a text on a device's screen.
type Shown struct {
	At            time.Time
	Address, Text string
	// Outgoing marks what the device sent.
	Outgoing bool
}

type demoUser struct {
	Name, Password string
	Role           staff.Role
}

type demoData struct {
	Devices []Device
	Users   []demoUser
	Names   []string
	Alarms  view.Alarms
	Latest  []view.MessageSummary
}

func (c *Console) demoPage(w http.ResponseWriter, r *http.Request) error {
	latest, err := c.Bridge.Search(r.Context(), bridge.Filter{Limit: latestShown / 2})
	if err != nil {
		return err
	}
	alarms, err := view.ReadAlarms(r.Context(), c.Store, alarmsShown)
	if err != nil {
		return err
	}
	data := demoData{Devices: c.Simulator.Devices(), Names: c.Bridge.Directory().Names("", maxNames), Alarms: alarms, Latest: view.Summaries(latest)}
	for _, user := range c.Simulator.Users() {
		data.Users = append(data.Users, demoUser{user.Name, string(user.Password), user.Role})
	}
	return c.render(w, r, page{Template: "demo", Title: "Devices", Data: data})
}

func (c *Console) demoSend(w http.ResponseWriter, r *http.Request) error {
	if _, err := c.send(r, draftOf(r)); err != nil {
		return err
	}
	return seeOther(w, r, "/demo")
}

func (c *Console) demoReply(w http.ResponseWriter, r *http.Request) error {
	text := strings.TrimSpace(r.PostFormValue("reply"))
	if text == "" || utf8.RuneCountInString(text) > maxReply {
		return &problem{http.StatusBadRequest, "a reply has from 1 to " + number(maxReply) + " characters"}
	}
	if !c.Simulator.Reply(text) {
		return &problem{http.StatusUnprocessableEntity, "the phone has no page to answer yet"}
	}
	return seeOther(w, r, "/demo")
}

func (c *Console) demoSwitch(w http.ResponseWriter, r *http.Request) error {
	if !c.Simulator.Switch(r.PostFormValue("link"), r.PostFormValue("to") == "on") {
		return errNoPage()
	}
	return seeOther(w, r, "/demo")
}
