package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// A script is a gateway that gives its answers in turn, and then the last one
// for ever. A nil answer is a lost connection.
type script struct {
	answers []*wctp.ClientQueryResponse
	asked   int
}

func (s *script) RoundTrip(*http.Request) (*http.Response, error) {
	answer := s.answers[min(s.asked, len(s.answers)-1)]
	if s.asked++; answer == nil {
		return nil, errors.New("connection lost")
	}
	body, err := (&wctp.Document{Operation: answer}).Marshal()
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(body))}, err
}

func TestWatch(t *testing.T) {
	type answers = []*wctp.ClientQueryResponse
	header := wctp.ResponseHeader{From: wctp.Originator{ID: "ann"}, To: wctp.Recipient{ID: "me"}}
	queued := &wctp.StatusInfo{ResponseHeader: header, Notification: wctp.Queued}
	delivered := &wctp.StatusInfo{ResponseHeader: header, Notification: wctp.Delivered}
	failed := &wctp.StatusInfo{ResponseHeader: header, Failure: &wctp.Failure{Code: 500, Text: "expired"}}
	reply := &wctp.MessageReply{ResponseHeader: header, Payload: wctp.Payload{Text: "Yes"}}
	says := func(messages ...wctp.Operation) *wctp.ClientQueryResponse {
		return &wctp.ClientQueryResponse{Messages: messages}
	}
	for name, c := range map[string]struct {
		answers    answers
		wantsReply bool
		events     string
		err        string
		took       time.Duration
	}{
		"repeated news is printed once": {answers{says(queued), says(queued, delivered)}, false, "[queued delivered]", "<nil>", firstPause},
		"choices wait for a reply":      {answers{says(delivered), says(reply)}, true, "[delivered reply]", "<nil>", firstPause},
		"a failure outweighs the rest":  {answers{says(delivered, failed)}, false, "[delivered failed]", "the page to ann failed: 500 expired", 0},
		"the interval is honoured":      {answers{{MinNextPoll: 40 * time.Second}, says(delivered)}, false, "[delivered]", "<nil>", 40 * time.Second},
		"so is that of a busy gateway":  {answers{{MinNextPoll: 9 * time.Second, Failure: &wctp.Failure{Code: 600}}, says(reply)}, false, "[reply]", "<nil>", 9 * time.Second},
		"a lost connection is retried":  {answers{nil, says(delivered)}, false, "[delivered]", "<nil>", firstPause},
		"a refusal ends it":             {answers{{Failure: &wctp.Failure{Code: 504}}}, false, "[]", "will not say what became of it: 504", 0},
		"no news":                       {answers{says(queued)}, false, "[queued timeout]", "neither delivery nor failure", time.Minute},
		"no reply":                      {answers{says(delivered)}, true, "[delivered timeout]", "delivered, and nobody has replied", time.Minute},
		"no gateway":                    {answers{nil}, false, "[timeout]", "The last query failed: wctp: connection lost", time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var events []string
				w := &watch{
					client:     &wctp.Client{URL: "http://127.0.0.1/wctp", HTTP: &http.Client{Transport: &script{answers: c.answers}}},
					query:      &wctp.ClientQuery{SenderID: "me", RecipientID: "ann", TrackingNumber: "1"},
					wantsReply: c.wantsReply,
					print:      func(line sendLine) error { events = append(events, line.Event); return nil },
				}
				start := time.Now()
				testenv.Contains(t, fmt.Sprint(w.follow(t.Context(), time.Minute)), c.err)
				testenv.Equal(t, "events", fmt.Sprint(events), c.events)
				testenv.Equal(t, "time", time.Since(start), c.took)
			})
		})
	}
}
