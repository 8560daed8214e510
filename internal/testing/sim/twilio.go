package sim

import (
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// Twilio is the Messages resource of one account at an SMS provider, with the phones
// behind it. Set the fields before serving; the methods are safe for concurrent use.
// Numbers are given without their plus.
type Twilio struct {
	AccountSID, AuthToken string
	// Number is the account's own.
	Number string
	// OnMessage is called with each text that the account sends.
	OnMessage func(to, text string)
	// Receipts has each text delivered, or undelivered if its number is Unknown,
	// before its request is answered. Otherwise it stays queued until SetStatus.
	Receipts bool
	Unknown  []string
	// PageSize, if set, is the most messages in one page of a list.
	PageSize int
	// Skew is how far its clock is ahead.
	Skew time.Duration
	// Client makes the callbacks; by default, one that uses no proxy.
	Client *http.Client

	mu       sync.Mutex
	messages []*TwilioMessage
	stopped  map[string]bool
	webhook  string
}

// A TwilioMessage is a text in either direction.
type TwilioMessage struct {
	SID       string  `json:"sid"`
	Direction string  `json:"direction"`
	Status    string  `json:"status"`
	From      string  `json:"from"`
	To        string  `json:"to"`
	Body      string  `json:"body"`
	ErrorCode *int    `json:"error_code"`
	Created   string  `json:"date_created"`
	Sent      *string `json:"date_sent"`
	// Form is the request that created it.
	Form url.Values `json:"-"`

	at time.Time
}

// Serve answers requests until ctx ends.
func (t *Twilio) Serve(ctx context.Context, listener net.Listener) error {
	return web.Serve(ctx, listener, t, slog.Default())
}

// SetWebhook names the URL that is told of texts to the account, or none.
func (t *Twilio) SetWebhook(address string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.webhook = address
}

// Sent returns the texts that the account has sent.
func (t *Twilio) Sent() (sent []TwilioMessage) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, m := range t.messages {
		if m.Form != nil {
			sent = append(sent, *m)
		}
	}
	return sent
}

// Text has a phone write to the account, and returns the text's id.
func (t *Twilio) Text(from, text string) string { return t.LateText(from, text, 0) }

// LateText is Text for one that came a while ago, and is listed only now.
func (t *Twilio) LateText(from, text string, ago time.Duration) string {
	t.mu.Lock()
	m := t.add(TwilioMessage{Direction: "inbound", Status: "received", From: "+" + from, To: "+" + t.Number, Body: text}, ago)
	m.Sent = &m.Created
	switch strings.ToUpper(text) {
	case "STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT":
		t.stopped[m.From] = true
	case "START", "UNSTOP", "YES":
		delete(t.stopped, m.From)
	}
	t.mu.Unlock()
	t.CallBack(m.SID)
	return m.SID
}

// SetStatus changes a sent text's status, with an error code unless that is 0.
func (t *Twilio) SetStatus(sid, status string, code int) {
	t.mu.Lock()
	m := t.find(sid)
	if m.Status, m.Sent = status, &m.Created; code != 0 {
		m.ErrorCode = &code
	}
	t.mu.Unlock()
	t.CallBack(sid)
}

// CallBack makes a message's callback, perhaps again. It returns the answer's
// status, or 0 if there was none.
func (t *Twilio) CallBack(sid string) int {
	t.mu.Lock()
	m, address := *t.find(sid), t.webhook
	t.mu.Unlock()
	form := url.Values{"MessageSid": {sid}, "AccountSid": {t.AccountSID}, "From": {m.From}, "To": {m.To}, "SmsStatus": {m.Status}, "ToCity": {""}}
	if m.Form == nil {
		form.Set("Body", m.Body)
	} else {
		address = m.Form.Get("StatusCallback")
		form.Set("MessageStatus", m.Status)
	}
	if m.ErrorCode != nil {
		form.Set("ErrorCode", strconv.Itoa(*m.ErrorCode))
	}
	request, err := http.NewRequest(http.MethodPost, address, strings.NewReader(form.Encode()))
	if address == "" || err != nil {
		return 0
	}
	mac := hmac.New(sha1.New, []byte(t.AuthToken))
	fmt.Fprint(mac, address)
	for _, name := range slices.Sorted(maps.Keys(form)) {
		fmt.Fprint(mac, name+form.Get(name))
	}
	request.Header.Set("X-Twilio-Signature", base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Close = true
	client := t.Client
	if client == nil {
		client = web.Client(nil, 1, nil)
	}
	answer, _ := web.Exchange(client, request)
	return answer.Status
}

func (t *Twilio) now() time.Time { return time.Now().Add(t.Skew).UTC() }

func (t *Twilio) add(m TwilioMessage, ago time.Duration) *TwilioMessage {
	if t.stopped == nil {
		t.stopped = map[string]bool{}
	}
	m.SID, m.at = fmt.Sprintf("SM%032x", len(t.messages)+1), t.now().Add(-ago).Truncate(time.Second)
	m.Created = m.at.Format(time.RFC1123Z)
	t.messages = append(t.messages, &m)
	return &m
}

func (t *Twilio) find(sid string) *TwilioMessage {
	if n, _ := strconv.ParseInt(strings.TrimPrefix(sid, "SM"), 16, 32); n >= 1 && int(n) <= len(t.messages) {
		return t.messages[n-1]
	}
	return nil
}

type twilioError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func answerJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value)
}

func (t *Twilio) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Date", t.now().Format(http.TimeFormat))
	rest, ours := strings.CutPrefix(r.URL.Path, "/2010-04-01/Accounts/"+t.AccountSID+"/Messages")
	switch user, password, _ := r.BasicAuth(); {
	case user != t.AccountSID || password != t.AuthToken:
		answerJSON(w, http.StatusUnauthorized, twilioError{20003, "Authenticate"})
	case ours && rest == ".json" && r.Method == http.MethodPost:
		t.create(w, r)
	case ours && rest == ".json":
		t.list(w, r)
	default:
		t.fetch(w, strings.TrimSuffix(strings.TrimPrefix(rest, "/"), ".json"))
	}
}

func (t *Twilio) create(w http.ResponseWriter, r *http.Request) {
	to, text := r.PostFormValue("To"), r.PostFormValue("Body")
	var code int
	t.mu.Lock()
	switch {
	case !strings.HasPrefix(to, "+"):
		code = 21211
	case r.PostFormValue("From") != "+"+t.Number && r.PostFormValue("MessagingServiceSid") == "":
		code = 21606
	case len([]rune(text)) > 1600:
		code = 21617
	case t.stopped[to]:
		code = 21610
	}
	if code != 0 {
		t.mu.Unlock()
		answerJSON(w, http.StatusBadRequest, twilioError{code, "Cannot send " + text + " to " + to})
		return
	}
	m := *t.add(TwilioMessage{Direction: "outbound-api", Status: "queued", From: "+" + t.Number, To: to, Body: text, Form: r.PostForm}, 0)
	t.mu.Unlock()
	unknown := slices.Contains(t.Unknown, to[1:])
	if t.OnMessage != nil && !unknown {
		t.OnMessage(to[1:], text)
	}
	if t.Receipts && unknown {
		t.SetStatus(m.SID, "undelivered", 30005)
	} else if t.Receipts {
		t.SetStatus(m.SID, "delivered", 0)
	}
	answerJSON(w, http.StatusCreated, m)
}

func (t *Twilio) fetch(w http.ResponseWriter, sid string) {
	t.mu.Lock()
	var found []TwilioMessage
	if m := t.find(sid); m != nil {
		found = append(found, *m)
	}
	t.mu.Unlock()
	if found == nil {
		answerJSON(w, http.StatusNotFound, twilioError{20404, "Not found"})
		return
	}
	answerJSON(w, http.StatusOK, found[0])
}

// list gives the newest first. A page's token is the id that the page before ended with.
func (t *Twilio) list(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	since, _ := time.Parse(time.DateOnly, query.Get("DateSent>"))
	size, err := strconv.Atoi(query.Get("PageSize"))
	if err != nil || size < 1 {
		size = 50
	}
	if t.PageSize > 0 {
		size = min(size, t.PageSize)
	}
	found := []TwilioMessage{}
	t.mu.Lock()
	for _, m := range slices.Backward(t.messages) {
		if (!query.Has("To") || m.To == query.Get("To")) && !m.at.Before(since) {
			found = append(found, *m)
		}
	}
	t.mu.Unlock()
	slices.SortStableFunc(found, func(a, b TwilioMessage) int { return b.at.Compare(a.at) })
	found = found[slices.IndexFunc(found, func(m TwilioMessage) bool { return m.SID == query.Get("PageToken") })+1:]
	var next *string
	if len(found) > size {
		found = found[:size]
		query.Set("PageToken", found[size-1].SID)
		next = new(r.URL.Path + "?" + query.Encode())
	}
	answerJSON(w, http.StatusOK, struct {
		Messages []TwilioMessage `json:"messages"`
		Next     *string         `json:"next_page_uri"`
	}{found, next})
}
