package demo

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/console"
)

// The morning's pages. They are not printed, so that the terminal keeps what the user sent.
const (
	labAlarm  = "Bed 9: potassium 6.8"
	labReport = "Biopsy report for bed 2 is ready"
	roomCall  = "CALL Room 14"
)

func isMorningPage(text string) bool {
	return slices.ContainsFunc([]string{labAlarm, labReport, roomCall}, func(page string) bool { return strings.Contains(text, page) })
}

// A request is what a user or an account of demo.toml asks, and the status that it gets.
type request struct {
	who, method, url, body string
	status                 int
}

// playMorning gives the calendar, the reports and the audit log something to show.
// It goes through the console's API and the http input, so nothing there is made up.
func playMorning(ctx context.Context, consoleAddress, inputAddress string, d *devices) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	api, pages := "http://"+consoleAddress+"/api", "http://"+inputAddress+"/v1/pages"
	today := time.Now().UTC().Truncate(24 * time.Hour)
	at := func(day, hour int) string {
		return today.Add(time.Duration(24*day+hour) * time.Hour).Format(time.RFC3339)
	}
	page := func(recipient, text string) string {
		return fmt.Sprintf(`{"recipient": %q, "text": %q}`, recipient, text)
	}
	for _, r := range []request{
		{"ada", http.MethodPut, api + "/subscribers/locum", `{"devices": ["terminal:5551020"]}`, http.StatusOK},
		{"kim", http.MethodPut, api + "/forwards/dr-okafor", fmt.Sprintf(`{"to": "locum", "until": %q}`, at(3, 7)), http.StatusOK},
		{"kim", http.MethodPost, api + "/schedules/on-call/shifts", fmt.Sprintf(`{"who": "dr-okafor", "start": %q, "end": %q}`, at(4, 7), at(4, 19)), http.StatusOK},
		{"lab", http.MethodPost, pages, fmt.Sprintf(`{"recipient": "on-call", "text": %q, "choices": ["Accept", "Reject"]}`, labAlarm), http.StatusAccepted},
		{"lab", http.MethodPost, pages, page("dr-okafor", labReport), http.StatusAccepted},
		{"kim", http.MethodPost, api + "/messages", page("dr-okafar", labReport), http.StatusUnprocessableEntity},
		{"ward4", http.MethodPost, pages, page("ward-nurse", roomCall), http.StatusAccepted},
		{"kim", http.MethodGet, api + "/messages/2", "", http.StatusOK},
		{"noc", http.MethodGet, api + "/messages/2", "", http.StatusForbidden},
		{"ward4", http.MethodPost, pages, page("ward-nurse", "CANCEL Room 14"), http.StatusAccepted},
	} {
		if err := r.do(ctx); err != nil {
			return err
		}
	}
	return acceptOnPhone(ctx, d, labAlarm)
}

func (r request) do(ctx context.Context) error {
	asked, err := http.NewRequestWithContext(ctx, r.method, r.url, strings.NewReader(r.body))
	if err != nil {
		return err
	}
	asked.SetBasicAuth(r.who, password)
	asked.Close = true
	answer, err := http.DefaultClient.Do(asked)
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	if err == nil && answer.StatusCode != r.status {
		err = fmt.Errorf("%s %s: %s: %s", r.method, r.url, answer.Status, body)
	}
	return err
}

// acceptOnPhone answers a text from the phone that got it. It looks once a
// second, so that the report has a time to show.
func acceptOnPhone(ctx context.Context, d *devices, text string) error {
	for {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for the phone to be paged: %w", ctx.Err())
		case <-time.After(time.Second):
		}
		screen := d.screen("phone")
		if i := slices.IndexFunc(screen, func(s console.Shown) bool { return strings.Contains(s.Text, text) }); i >= 0 {
			d.text(screen[i].Address, "Accept")
			return nil
		}
	}
}
