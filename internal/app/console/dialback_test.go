package console

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAMessageShowsItsNumberToCall(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		path := messagePath(s.Accept(bridge.Message{Recipient: "nurse", Body: bridge.Body{Text: "Bed 4"}, DialBack: "x4711"}))
		testenv.Contains(t, s.get(path), `<dd id="dial-back"><bdi>x4711`)
		testenv.Equal(t, "in the API", getJSON[view.MessageDetail](s, "/api"+path).DialBack, "x4711")
	})
}
