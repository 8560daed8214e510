package console

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTheSendFormStartsEmptyAndCompletesNames(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		testenv.Contains(t, s.get("/send"), "></textarea>", `<option value="chief">`, "0 characters.")
		typing := s.ask(200, "POST /send", "recipient=nur&text=Bed+4&preview=1").Body.String()
		testenv.Contains(t, typing, `<datalist id="names"><option value="nurse"></option></datalist>`, "5 characters.")
		testenv.Equal(t, "half a name is an error", strings.Contains(typing, `role="alert">`), false)
		testenv.Contains(t, s.ask(200, "POST /send", "recipient=nurse&text=Bed+4&preview=1").Body.String(), "5 characters, 1 page.")
	})
}

func TestTheLengthIsThatOnTheWorstDevice(t *testing.T) {
	to := &recipient{Preview: bridge.Preview{Members: []bridge.MemberPreview{
		{Devices: []bridge.DevicePreview{{Parts: []string{"a", "b"}, Cut: true}, {Refusal: "digits only"}}},
		{Devices: []bridge.DevicePreview{{Parts: []string{"abc"}}}},
	}}}
	testenv.Equal(t, "length", lengthOf("José", to), length{Characters: 4, Pages: 2, Cut: true, Refused: true})
}
