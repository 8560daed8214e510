package httpinput

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxIgnored bounds the unknown fields that an answer names.
const maxIgnored = 16

type pageRequest struct {
	Recipient         string   `json:"recipient"`
	Text              string   `json:"text"`
	Priority          string   `json:"priority"`
	Choices           []string `json:"choices"`
	ID                string   `json:"id"`
	Key               string   `json:"key"`
	AuthorizationCode string   `json:"authorization_code"`

	// ignored names the fields that are none of these.
	ignored []string
}

func parsePage(body []byte) (pageRequest, error) {
	var request pageRequest
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(body, &request); err != nil {
		return request, unreadable(err)
	}
	_ = json.Unmarshal(body, &fields) // it has just been read as an object
	known := []string{"recipient", "text", "priority", "choices", "id", "key", "authorization_code"}
	maps.DeleteFunc(fields, func(name string, _ json.RawMessage) bool { return slices.Contains(known, strings.ToLower(name)) })
	request.ignored = slices.Sorted(maps.Keys(fields))[:min(len(fields), maxIgnored)]
	return request, nil
}

func (p *pageRequest) message(origin bridge.Origin) (bridge.Message, error) {
	origin.Ref = p.ID
	m := bridge.Message{Origin: origin, Recipient: strings.TrimSpace(p.Recipient), Body: bridge.Body{Text: p.Text}, Key: p.Key}
	for _, label := range p.Choices {
		m.Body.Choices = append(m.Body.Choices, bridge.Choice{Label: label})
	}
	switch {
	case m.Recipient == "":
		return m, problemf(http.StatusBadRequest, "recipient is missing")
	case strings.TrimSpace(p.Text) == "":
		return m, problemf(http.StatusBadRequest, "text is missing")
	case p.Priority != "" && m.Priority.UnmarshalText([]byte(p.Priority)) != nil:
		return m, problemf(http.StatusBadRequest, "priority must be high, normal or low")
	}
	return m, nil
}

type accepted struct {
	Tracking string   `json:"tracking"`
	Repeat   bool     `json:"repeat"`
	Ignored  []string `json:"ignored,omitempty"`
}

func (x *exchange) submit(ctx context.Context) error {
	body, err := x.read(ctx, maxPageBody)
	if err != nil {
		return err
	}
	request, err := parsePage(body)
	if err != nil {
		return err
	}
	m, err := request.message(x.origin())
	if err != nil {
		return err
	}
	submission := x.submission(m)
	submission.AuthorizationCode = request.AuthorizationCode
	ticket, err := x.bridge.Submit(ctx, submission)
	if err != nil {
		return err
	}
	x.w.Header().Set("Location", "/v1/pages/"+ticket.Tracking)
	x.write(http.StatusAccepted, accepted{Tracking: ticket.Tracking, Repeat: ticket.Repeat, Ignored: request.ignored})
	return nil
}

// ownPage returns the page in the path. Somebody else's is as unknown as one that never was.
func (x *exchange) ownPage(ctx context.Context) (*bridge.Record, error) {
	r, err := x.bridge.Tracked(ctx, x.r.PathValue("tracking"))
	if err != nil {
		return nil, err
	}
	its, asker := r.Message.Origin, x.origin()
	if its.Account != asker.Account || asker.Account == "" && (its.Input != asker.Input || its.Sender != asker.Sender) {
		return nil, bridge.ErrNotFound
	}
	return r, nil
}

func (x *exchange) status(ctx context.Context) error {
	r, err := x.ownPage(ctx)
	if err == nil {
		x.write(http.StatusOK, statusOf(r))
	}
	return err
}

func (x *exchange) clearPage(ctx context.Context) error {
	r, err := x.ownPage(ctx)
	if err == nil {
		err = x.bridge.ClearPage(ctx, r.ID)
	}
	if err != nil {
		return err
	}
	return x.status(ctx)
}

type clearing struct {
	Cleared int `json:"cleared"`
}

func (x *exchange) clearKey(ctx context.Context) error {
	key := x.r.URL.Query().Get("key")
	if key == "" {
		return problemf(http.StatusBadRequest, "name the pages to clear: /v1/pages?key=KEY, or /v1/pages/TRACKING")
	}
	cleared, err := x.bridge.Clear(ctx, bridge.Message{Origin: x.origin(), Key: key})
	if err == nil {
		x.write(http.StatusOK, clearing{cleared})
	}
	return err
}

type pageStatus struct {
	Tracking   string        `json:"tracking"`
	ID         string        `json:"id,omitempty"`
	Recipient  string        `json:"recipient"`
	Received   time.Time     `json:"received"`
	State      bridge.State  `json:"state"`
	Cleared    bool          `json:"cleared"`
	Answer     bridge.Answer `json:"answer,omitempty"`
	AnsweredBy string        `json:"answered_by,omitempty"`
	AnsweredAt time.Time     `json:"answered_at,omitzero"`
	Responses  []response    `json:"responses"`
}

type response struct {
	Kind   bridge.ResponseKind `json:"kind"`
	At     time.Time           `json:"at"`
	From   string              `json:"from"`
	Text   string              `json:"text,omitempty"`
	Choice string              `json:"choice,omitempty"`
	Data   []byte              `json:"data,omitempty"`
	Cause  bridge.Cause        `json:"cause,omitempty"`
	Reason string              `json:"reason,omitempty"`
}

func statusOf(r *bridge.Record) pageStatus {
	status := pageStatus{
		Tracking: r.Tracking(), ID: r.Message.Origin.Ref, Recipient: r.Message.Recipient, Received: r.Received.UTC(),
		State: r.State(), Cleared: r.Cleared, Responses: []response{},
	}
	if alarm := r.Alarm; alarm != nil {
		if status.Answer = alarm.Answer; alarm.Answer == bridge.Accepted || alarm.Answer == bridge.Cleared {
			status.AnsweredBy, status.AnsweredAt = alarm.By, alarm.At.UTC()
		}
	}
	for _, one := range r.Responses {
		status.Responses = append(status.Responses, response{
			Kind: one.Kind, At: one.At.UTC(), From: one.From,
			Text: one.Body.Text, Choice: one.Choice, Data: one.Body.Data, Cause: one.Cause, Reason: one.Reason,
		})
	}
	return status
}
