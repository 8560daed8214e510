package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	reference "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const httpInput = `
[input.api]
type = "http"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
`

// postJSON fails unless the answer has the given status.
func postJSON(ctx context.Context, url string, value any, status int) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != status {
		return fmt.Errorf("the answer was %s: %s", response.Status, answer)
	}
	return nil
}

// pageByHTTP sends a page whose id is its text, so that a retry is known as one.
func pageByHTTP(ctx context.Context, address, recipient, text string) error {
	return postJSON(ctx, "http://"+address+"/v1/pages", map[string]string{"recipient": recipient, "text": text, "id": text}, http.StatusAccepted)
}

// post pages through the HTTP input.
func (s *server) post(recipient, text string) {
	s.t.Helper()
	testenv.NoError(s.t, pageByHTTP(s.t.Context(), s.address("api"), recipient, text))
}

// A chat is a service that takes pages as JSON.
type chat struct {
	inbox
	url string
}

func newChat(t *testing.T) *chat {
	c := new(chat)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var message struct{ Channel, Text string }
		if err := json.NewDecoder(r.Body).Decode(&message); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		c.add(message.Channel, message.Text)
	}))
	t.Cleanup(server.Close)
	c.url = server.URL
	return c
}

// link is the table for a link to the service, and a route to it for chat-*.
func (c *chat) link() string {
	return fmt.Sprintf(`[link.chat]
type = "http"
url = %q
body = '{"channel": "{address}", "text": "{text}"}'
[[route]]
match = "chat-*"
links = ["chat"]
`, c.url)
}

const webhookSecret = "whsec_cGFnZXJicmlkZ2UtdGVzdC1rZXktMDAwMQ=="

// newWebhook returns an endpoint's URL, and the events that pass the reference verifier there.
func newWebhook(t *testing.T) (string, *inbox) {
	verifier, err := reference.NewWebhook(webhookSecret)
	testenv.NoError(t, err)
	events := new(inbox)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if err := verifier.Verify(body, r.Header); err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		events.add("event", string(body))
	}))
	t.Cleanup(server.Close)
	return server.URL, events
}

func TestAWebhookHearsOfItsAccountsPagesFromEveryInput(t *testing.T) {
	t.Parallel()
	phones, room := newSMSC(t, deadPhone), newChat(t)
	url, events := newWebhook(t)
	s := serve(t, writeConfig(t, `domain = "pager.example.org"`+httpInput+webInput+mailInput+wardInputs+`%s%s
[account.test]
networks = ["127.0.0.1"]
webhook = %q
webhook_secret = %q
`, phones.link(), room.link(), url, webhookSecret))

	s.post(nursePhone, "K 6.8")
	events.await(t, `"type":"page.delivered"`, `"id":"K 6.8"`)
	phones.Text(nursePhone, "seen")
	events.await(t, `"type":"page.replied"`, `"text":"seen"`)

	tracking := s.page(deadPhone, "By WCTP").TrackingNumber
	s.snpp(deadPhone, "By SNPP")
	s.nurseCall(deadPhone, "By TAP")
	s.mail("ups@example.org", deadPhone+"@pager.example.org", "Subject: By mail\n\n")
	events.await(t, `"type":"page.failed"`, tracking)
	testenv.Eventually(t, "a failure of each page", func() bool { return len(events.all()) == 6 })

	s.post("chat-ops", `BP <90 & "falling"`)
	room.await(t, `chat-ops: BP <90 & "falling"`)
	s.terminate()
}
