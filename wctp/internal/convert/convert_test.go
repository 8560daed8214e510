package convert

import (
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestARequestKeepsWithinACarriersLengths(t *testing.T) {
	longest := strings.Repeat("t", 32)
	for thread, want := range map[string]string{longest: longest, longest + "t": ""} {
		request := Request(&bridge.Outbound{Message: &bridge.Message{Origin: bridge.Origin{Thread: thread, Hops: 7}}})
		testenv.Equal(t, "transactionID", request.Control.TransactionID, want)
		testenv.Equal(t, "miscInfo has at most 16 characters", len(request.From.MiscInfo) <= 16, true)
		testenv.Equal(t, "hops", Submission(request, wctp.V11).Origin.Hops, 8)
	}
}
