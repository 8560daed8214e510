package bridge_test

import (
	"fmt"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// guardedDevices gives the chief a phone and a mailbox that redirections allow.
func guardedDevices(w *world) {
	chief := &w.config.Subscribers[1]
	chief.Devices = append(chief.Devices, bridge.Device{Link: "phone", Address: "12025550900"}, bridge.Device{Link: "pager", Address: "chief@example.org"})
	w.config.Redirects = map[bridge.Via]bridge.Redirect{
		bridge.ViaPhone: {Link: "phone", Allow: bridge.Patterns{"1202*"}},
		bridge.ViaMail:  {Link: "pager", Allow: bridge.Patterns{"*@example.org"}},
	}
}

func TestARedirectionDoesNotGetRoundACode(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for _, address := range []string{"phoneto:+1 202 555 0900", "mailto:Chief@example.org"} {
			s := bridge.Submission{Message: page("5551002", "x")}
			s.RedirectTo = bridge.ParseReturn(address)
			testenv.Equal(t, address, causeOf(w.Vet(t.Context(), s)), bridge.Unsupported)
			s.AuthorizationCode = "4711"
			testenv.NoError(t, w.Vet(t.Context(), s))
		}
		w.text(nursePhone, "mailto:chief@example.org hello")
		w.shows(w.pager)

		// The chief needs no code to hear of a page of the chief's own.
		own := page("5551002", "x")
		own.ReturnTo = bridge.ParseReturn("mailto:chief@example.org")
		testenv.Equal(t, "ways back", len(w.Get(w.Accept(own)).Return), 1)
	}, guardedDevices)
}

func TestACodeThatOpensAGuardIsNotPassedOn(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		s := bridge.Submission{Message: page("5551002", "x"), AuthorizationCode: "4711"}
		for redirect, want := range map[string]string{"": "4711", "pageto:chief": "", "phoneto:12025550900": ""} {
			s.RedirectTo = bridge.ParseReturn(redirect)
			ticket, err := w.Submit(t.Context(), s)
			testenv.NoError(t, err)
			testenv.Equal(t, "code with "+redirect, w.Get(ticket.ID).Message.RelayCode, want)
		}
	}, guardedDevices)
}

func TestAPatternOfStarsIsNoPhoneNumber(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for recipient, want := range map[string]bridge.Cause{"ward-4": "", "stranger": bridge.UnknownRecipient} {
			testenv.Equal(t, recipient, causeOf(w.Vet(t.Context(), bridge.Submission{Message: page(recipient, "x")})), want)
		}
	}, func(w *world) { w.config.Routes[0].Match = "*-*" })
}

func TestAGroupsResponsesCannotFloodAnotherGroup(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for recipient, want := range map[string]bridge.Cause{"20": "", "50": bridge.Unsupported} {
			m := page("group"+recipient, "x")
			m.RedirectTo = bridge.ParseReturn("pageto:group50")
			testenv.Equal(t, recipient, causeOf(w.Vet(t.Context(), bridge.Submission{Message: m})), want)
		}
	}, func(w *world) {
		var members []string
		for n := range 50 {
			members = append(members, fmt.Sprint(5552000+n))
		}
		w.config.Groups = []bridge.Group{{Name: "group20", Members: members[:20]}, {Name: "group50", Members: members}}
	})
}
