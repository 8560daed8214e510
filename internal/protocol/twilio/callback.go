package twilio

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"

	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const maxCallback = 64 << 10

// statusURL holds the page's token, since a callback may come before the page's id is known.
func (l *Link) statusURL(token string) string {
	return l.config.publicBase() + "/v1/callbacks/" + url.PathEscape(l.config.Name) + "/status?token=" + url.QueryEscape(token)
}

// Callbacks returns the handler for /v1/callbacks/NAME/ and all below it. The URL
// must reach it as it came.
func (l *Link) Callbacks() http.Handler {
	if l.config.PublicURL == "" {
		return http.NotFoundHandler()
	}
	return http.HandlerFunc(l.serveCallback)
}

func (l *Link) serveCallback(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "a callback is a POST", http.StatusMethodNotAllowed)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxCallback))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		http.Error(w, "a callback has at most 64 KiB", http.StatusRequestEntityTooLarge)
		return
	}
	form, formErr := url.ParseQuery(string(body))
	if err != nil || formErr != nil {
		http.Error(w, "the body is no form", http.StatusBadRequest)
		return
	}
	// No forwarding header is believed: public_url alone says what the provider called.
	if !isSigned(r.Header, cmp.Or(l.config.SigningKey, l.config.Password), l.config.publicBase()+r.URL.RequestURI(), form) {
		l.log.Warn("a callback's signature is wrong: if it is the provider's, check public_url and signing_key", "peer", web.Remote(r))
		http.Error(w, "the signature is wrong", http.StatusForbidden)
		return
	}
	web.Place(r).Prove()
	m := readCallback(form)
	if !idForm.MatchString(m.SID) {
		http.Error(w, "MessageSid is missing or malformed", http.StatusBadRequest)
		return
	}
	if err := l.hearCallback(r.Context(), r.URL.Query().Get("token"), m); err != nil {
		l.log.Error("a callback could not be stored, and is left to the next poll", "cause", err)
		http.Error(w, "not stored: try again", http.StatusServiceUnavailable)
		return
	}
	// Anything but an empty document would be texted to the phone.
	w.Header().Set("Content-Type", "text/xml")
	_, _ = io.WriteString(w, "<Response/>")
}

func readCallback(form url.Values) message {
	m := message{
		SID: cmp.Or(form.Get("MessageSid"), form.Get("SmsSid")), Status: cmp.Or(form.Get("MessageStatus"), form.Get("SmsStatus")),
		From: form.Get("From"), Body: form.Get("Body"), ErrorCode: parseCode(form.Get("ErrorCode")),
	}
	// A status may quote its page as Body, and that must never pass for an answer.
	if form.Has("Body") && m.From != "" && (m.Status == "" || m.Status == "received") {
		m.Direction = "inbound"
	}
	return m
}

func (l *Link) hearCallback(ctx context.Context, token string, m message) error {
	switch {
	case !l.hasStarted(ctx):
		return errors.New("the link does not run on this node")
	case m.Direction == "inbound" && token == "":
		return l.hearText(ctx, m, 0)
	}
	return l.hearStatus(ctx, token, m)
}
