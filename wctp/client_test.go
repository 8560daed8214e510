package wctp

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func serve(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return &Client{URL: server.URL, HTTP: server.Client(), Version: V13}
}

// answering returns a client whose server expects one request and has one answer.
func answering(t *testing.T, request, answer Operation) *Client {
	want, body := marshal(t, &Document{Version: V13, Operation: request}), marshal(t, &Document{Operation: answer})
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		got, _ := io.ReadAll(r.Body)
		if r.Method != http.MethodPost || r.Header.Get("Content-Type") != ContentType || r.ContentLength != int64(len(want)) || string(got) != string(want) {
			t.Errorf("unexpected %s %v\n%s", r.Method, r.Header, got)
		}
		_, _ = w.Write(body)
	})
}

func TestClientExchanges(t *testing.T) {
	page := &SubmitRequest{Payload: Payload{Text: "39°"}}
	same(t, answering(t, page, &Confirmation{}).Send(t.Context(), page), nil)

	query, news := &ClientQuery{TrackingNumber: "7"}, &ClientQueryResponse{Messages: []Operation{&StatusInfo{Notification: Read}}}
	gotNews, err := answering(t, query, news).Query(t.Context(), query)
	same(t, err, nil)
	same(t, gotNews, news)

	poll, batch := &PollForMessages{PollerID: "lab"}, &PollResponse{Messages: []PolledMessage{{SequenceNo: "1", Operation: page}}}
	gotBatch, err := answering(t, poll, batch).Poll(t.Context(), poll)
	same(t, err, nil)
	same(t, gotBatch, batch)

	refusal := &Failure{CodeInvalidPoller, "no", "not you"}
	_, err = answering(t, poll, &Confirmation{Failure: refusal}).Poll(t.Context(), poll)
	same(t, err, error(refusal))
	same(t, err.Error(), "wctp: 432 Invalid pollerID or security code")

	if err := answering(t, page, batch).Send(t.Context(), page); err == nil || !strings.Contains(err.Error(), "answered with a PollResponse") {
		t.Errorf("got %v for the wrong kind of answer", err)
	}
}

func TestClientFollowsNoRedirect(t *testing.T) {
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			t.Error("the redirect was followed")
		}
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	})
	same(t, client.Send(t.Context(), &SubmitRequest{}), error(&HTTPError{http.StatusTemporaryRedirect}))
}

func TestClientBoundsTheAnswer(t *testing.T) {
	body := append(marshal(t, &Document{Operation: &Confirmation{}}), strings.Repeat(" ", MaxDocumentSize)...)
	client := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) })
	if err := client.Send(t.Context(), &SubmitRequest{}); err == nil || !strings.Contains(err.Error(), "larger than") {
		t.Errorf("got %v", err)
	}
}

func TestClientGivesUpOnSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return ours, nil }}
		client := &Client{URL: "http://127.0.0.1/wctp?key=secret", HTTP: &http.Client{Transport: transport}}
		start := time.Now()
		err := client.Send(t.Context(), &SubmitRequest{})
		if !errors.Is(err, context.DeadlineExceeded) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v", err)
		}
		same(t, time.Since(start), 30*time.Second)
	})
}
