package console

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/released"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// answersWith checks that requests are answered with a T, and that T has the fields of a released list.
func answersWith[T any](s *site, list string, status int, requests ...string) {
	s.t.Helper()
	released.Kept(s.t, "json/"+list, released.Fields[T]())
	for _, request := range requests {
		decoder := json.NewDecoder(s.ask(status, request, `{"recipient": "team", "text": "Bed 4", "choices": ["Yes"], "priority": "high"}`).Body)
		decoder.DisallowUnknownFields()
		testenv.NoError(s.t, decoder.Decode(new(T)))
	}
}

func TestTheReleasedAPIIsKept(t *testing.T) {
	withSite(t, "", func(_ *testing.T, s *site) {
		answersWith[view.LinkStatus](s, "link", 200, "POST /api/links/pagers/resume", "POST /api/links/pagers/pause")
		answersWith[[]view.LinkStatus](s, "links", 200, "GET /api/links")
		answersWith[view.MessageDetail](s, "message", 200, "POST /api/messages", "GET /api/messages/1",
			"POST /api/messages/1/acknowledge", "POST /api/messages/1/cancel", "POST /api/messages/1/retry")
		answersWith[results](s, "messages", 200, "GET /api/messages")
		answersWith[status](s, "status", 200, "GET /api/status")
		answersWith[names](s, "names", 200, "GET /api/directory")
		answersWith[recipient](s, "recipient", 200, "GET /api/directory/team")
		answersWith[problem](s, "error", 404, "GET /api/messages/99")
	})
}

func TestTheReleasedColumnsKeepTheirPlaces(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		want := released.List(t, "columns")
		for _, path := range []string{"/messages.csv", "/api/messages.csv"} {
			header := strings.Split(strings.Trim(s.get(path), "\uFEFF\r\n"), ",")
			testenv.Equal(t, path, header[:min(len(header), len(want))], want)
		}
	})
}

func TestTheReleasedMetricsAreKept(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		var series []string
		labelValue := regexp.MustCompile(`="[^"]*"`)
		for line := range strings.Lines(s.get("/metrics")) {
			name, _, _ := strings.Cut(labelValue.ReplaceAllString(line, ""), " ")
			series = append(series, name)
		}
		released.Kept(t, "metrics", series)
	})
}
