package httplink

import (
	"encoding/json"
	"encoding/pem"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const awkward = "BP <90 & \"falling\" +1 50% a=b/c?d#e \\ {password} é😀\r\nX-Injected: 1"

type headers = map[string]bridge.Secret

func newLink(tb testing.TB, config Config) *Link {
	tb.Helper()
	l, err := New(config, nil)
	testenv.NoError(tb, err)
	return l
}

func pageOf(text string) *bridge.Outbound {
	return &bridge.Outbound{Address: "#ops", Body: bridge.Body{Text: text}, Token: "1-0-0-abc", Message: &bridge.Message{Priority: bridge.High}}
}

func serve(t *testing.T, handler http.HandlerFunc) bridge.Secret {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return bridge.Secret(server.URL)
}

// failure returns an error's class. The error must give nothing away.
func failure(t *testing.T, err error) bridge.Class {
	t.Helper()
	classified, ok := errors.AsType[*bridge.Error](err)
	if !ok || strings.Contains(err.Error(), "Bed") || strings.Contains(err.Error(), "hunter2") {
		t.Fatalf("the error is %v", err)
	}
	return classified.Class
}

func TestTheRequestIsAsTheTemplateSays(t *testing.T) {
	heard := make(chan []string, 1)
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		heard <- []string{r.Method, r.URL.Path, r.URL.Query().Get("p"), r.PostFormValue("text"), r.Header.Get("Title"), r.Header.Get("X-Injected"), user, password}
	})
	l := newLink(t, Config{
		URL: server + "/{address}/{token}?p={password}", Body: "text={text}", Headers: headers{"Title": "{priority} {text}"}, User: "u", Password: "a&b {text}",
	})
	_, err := l.Send(t.Context(), pageOf(awkward))
	testenv.NoError(t, err)
	testenv.Equal(t, "request", <-heard, []string{
		"POST", "/#ops/1-0-0-abc", "a&b {text}", awkward, "high " + strings.ReplaceAll(awkward, "\r\n", "  "), "", "u", "a&b {text}",
	})
}

func FuzzATextComesBackFromWhereverItLands(f *testing.F) {
	f.Add(awkward)
	f.Add("..")
	f.Add("]]></t>'")
	type decoder func(r *http.Request, body []byte) (string, error)
	fromJSON := func(_ *http.Request, body []byte) (string, error) {
		var v struct{ Message struct{ Text string } }
		err := json.Unmarshal(body, &v)
		return v.Message.Text, err
	}
	const base = "http://127.0.0.1:1/"
	places := map[*Link]decoder{
		newLink(f, Config{URL: base + "?a=1&t={text}"}): func(r *http.Request, _ []byte) (string, error) { return r.URL.Query().Get("t"), nil },
		newLink(f, Config{URL: base + "x{text}/send"}): func(r *http.Request, _ []byte) (string, error) {
			return url.PathUnescape(strings.Split(r.URL.EscapedPath(), "/")[1][1:])
		},
		newLink(f, Config{URL: base, Body: `{"message": {"text": "{text}"}}`}): fromJSON,
		newLink(f, Config{URL: base, Body: `payload={"message":{"text":"{text_json}"}}`}): func(r *http.Request, body []byte) (string, error) {
			form, _ := url.ParseQuery(string(body))
			return fromJSON(r, []byte(form.Get("payload")))
		},
		newLink(f, Config{URL: base, Body: `{"message": {"text": "{text_html}"}}`}): func(r *http.Request, body []byte) (string, error) {
			text, err := fromJSON(r, body)
			if strings.ContainsAny(text, "<>") {
				err = errors.New("markup got through")
			}
			return html.UnescapeString(text), err
		},
		newLink(f, Config{URL: base, Body: "<m><t>{text}</t></m>", Headers: headers{"content-type": "text/xml"}}): func(_ *http.Request, body []byte) (string, error) {
			var v struct {
				Text string `xml:"t"`
			}
			err := xml.Unmarshal(body, &v)
			return v.Text, err
		},
		newLink(f, Config{URL: base, Body: "{text}", Headers: headers{"Content-Type": "text/plain; charset=utf-8"}}): func(_ *http.Request, body []byte) (string, error) {
			return string(body), nil
		},
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\r' && r != '\n' || r == 0xFFFE || r == 0xFFFF }) {
			t.Skip("XML cannot carry it")
		}
		for l, decode := range places {
			r, err := l.request(t.Context(), l.config.method(), l.config.URL, l.config.Body, valuesOf(pageOf(text), ""))
			testenv.NoError(t, err)
			body, _ := io.ReadAll(r.Body)
			got, err := decode(r, body)
			testenv.NoError(t, err)
			testenv.Equal(t, string(l.config.URL+l.config.Body), got, text)
		}
	})
}

func TestEachAnswerHasItsVerdict(t *testing.T) {
	const sent, held = bridge.Class(-1), bridge.Class(-2)
	kannel := expressions{expressionOf("^0:"), expressionOf("^3:"), expressionOf("^busy"), expressionOf("denied")}
	for _, c := range []struct {
		expressions
		status int
		body   string
		want   bridge.Class
	}{
		{expressions{}, 204, "", sent},
		{expressions{}, 302, "", bridge.LinkDown},
		{expressions{}, 400, "Bed 4", bridge.Permanent},
		{expressions{}, 401, "", bridge.LinkDown},
		{expressions{}, 403, "", bridge.LinkDown},
		{expressions{}, 404, "", bridge.LinkDown},
		{expressions{}, 408, "", bridge.LinkDown},
		{expressions{}, 429, "", bridge.LinkDown},
		{expressions{}, 500, "", bridge.Unknown},
		{expressions{}, 503, "", bridge.LinkDown},
		{expressions{}, 504, "", bridge.Unknown},
		{kannel, 202, "0: Accepted for delivery", sent},
		{kannel, 202, "0: access denied, said the page", sent},
		{kannel, 202, "3: Queued for later delivery", held},
		{kannel, 200, "<html>Bed 4: please log in", bridge.Unknown},
		{kannel, 500, "0: Accepted", bridge.Unknown},
		{kannel, 400, "busy", bridge.Temporary},
		{kannel, 200, "Bed 4 denied", bridge.Permanent},
	} {
		result, err := c.judge(web.Answer{Status: c.status, Body: []byte(c.body)})
		got := sent
		if err != nil {
			got = failure(t, err)
		} else if result.Note != "" {
			got = held
		}
		testenv.Equal(t, fmt.Sprint(c.status, " ", c.body), got, c.want)
	}
}

func TestABrokenExchangeIsNeitherQuotedNorQuietlyRepeated(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch n := requests.Add(1); n {
		case 2, 3:
			conn, _, _ := http.NewResponseController(w).Hijack()
			if n == 3 {
				fmt.Fprintf(conn, "%s\r\n\r\n", r.URL)
			}
			conn.Close()
		case 4:
			http.Redirect(w, r, r.URL.String(), http.StatusFound)
		}
	}))
	defer server.Close()
	l := newLink(t, Config{URL: bridge.Secret(server.URL) + "/?p=hunter2&t={text}"})
	send := func() error { _, err := l.Send(t.Context(), pageOf("Bed 4")); return err }
	testenv.NoError(t, send())
	testenv.Equal(t, "after a hang-up", failure(t, send()), bridge.Unknown)
	testenv.Equal(t, "after an echo", failure(t, send()), bridge.Unknown)
	testenv.Equal(t, "after a redirect", failure(t, send()), bridge.LinkDown)
	testenv.Equal(t, "requests", requests.Load(), 4)
	server.Close()
	testenv.Equal(t, "with no server", failure(t, send()), bridge.LinkDown)
	testenv.Equal(t, "the check", failure(t, l.Check(t.Context())), bridge.LinkDown)
}

// A provider stands in for the network.
type provider func(*http.Request) *http.Response

func (p provider) RoundTrip(r *http.Request) (*http.Response, error) { return p(r), nil }

func TestPagesAreFittedAndWaitOutAPauseInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, start := newLink(t, Config{URL: "http://127.0.0.1:1/?t={text}", Alphabet: "gsm"}), time.Now()
		heard := make(chan string, 10)
		l.client.Transport = provider(func(r *http.Request) *http.Response {
			heard <- r.URL.Query().Get("t")
			if time.Since(start) < longestPause {
				return &http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"86400"}}, Body: http.NoBody}
			}
			return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}
		})
		rig := bridgetest.Start(t, bridge.Config{
			Links: []bridge.LinkConfig{{Name: "sms", Link: l}}, Routes: []bridge.Route{{Match: "*", Links: []string{"sms"}}},
		})
		rig.Page("1", "“é” 5€")
		rig.Page("1", "Two")
		time.Sleep(3 * longestPause)
		testenv.Equal(t, "requests", len(heard), 3)
		testenv.Equal(t, "texts", []string{<-heard, <-heard, <-heard}, []string{`"é" 5€`, `"é" 5€`, "Two"})
		testenv.Equal(t, "widths", []int{l.abilities.Width('é'), l.abilities.Width('€')}, []int{1, 2})
	})
}

func TestAnAddressMeansOneRecipientAndAValueNoOtherPath(t *testing.T) {
	l := newLink(t, Config{URL: "http://127.0.0.1:1/{address}/{text}"})
	for address, valid := range map[string]bool{
		"12025550123": true, "#ops": true, "!room:example.org": true, "": false, "1 2": false, "1,2": false, "1;2": false, "..": false, "a/b": false,
	} {
		_, err := l.Abilities(address)
		testenv.Equal(t, address, err == nil, valid)
	}
	_, err := l.Send(t.Context(), pageOf(".."))
	testenv.Equal(t, "class", failure(t, err), bridge.Permanent)
}

func TestTheCheckSendsNoPage(t *testing.T) {
	paths := make(chan string, 10)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if paths <- r.URL.Path; r.Header.Get("Authorization") != "Bearer hunter2" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	config := Config{URL: bridge.Secret(server.URL) + "/send?t={text}", Headers: headers{"Authorization": "Bearer {password}"}, Password: "hunter2"}
	testenv.Contains(t, fmt.Sprint(newLink(t, config).Check(t.Context())), "certificate")
	config.CAFile = filepath.Join(t.TempDir(), "ca.pem")
	testenv.NoError(t, os.WriteFile(config.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	testenv.NoError(t, newLink(t, config).Check(t.Context()))
	testenv.Equal(t, "requests", len(paths), 0)

	config.CheckURL = bridge.Secret(server.URL) + "/balance"
	testenv.NoError(t, newLink(t, config).Check(t.Context()))
	testenv.Equal(t, "path", <-paths, "/balance")
	config.Password = "wrong"
	testenv.Contains(t, fmt.Sprint(newLink(t, config).Check(t.Context())), "401")
}

func TestAPageCannotBreakOutOfADocumentWithinAValue(t *testing.T) {
	const base = "http://127.0.0.1:1/"
	asXML, asText := headers{"Content-Type": "text/xml"}, headers{"Content-Type": "text/plain"}
	for _, c := range []struct {
		Config
		want string
	}{
		{Config{URL: base, Body: `payload={"text":"{text}"}`}, "{text_json}"},
		{Config{URL: base, Body: `payload={"text":"{text_html}"}`}, "{text_json}"},
		{Config{URL: base + "?a=1&d=%7B%22text%22:%22{text}%22%7D"}, "{text_json}"},
		{Config{URL: base, Body: `{"content": "{\"text\": \"{text}\"}"}`}, "{text_json}"},
		{Config{URL: base, Body: `<m>["{text}"]</m>`, Headers: asXML}, "{text_json}"},
		{Config{URL: base, Body: `{"text": "{text}"}`, Headers: asText}, "{text_json}"},
		{Config{URL: base, Headers: headers{"Page": `{"text": "{text}"}`}}, "{text_json}"},
		{Config{URL: base, Body: `xml=<m>{text}</m>`}, "{text_html}"},
		{Config{URL: base, Body: `{"html": "<b>{text}</b>"}`}, "{text_html}"},
		{Config{URL: base, Body: `xml=<m%20t="{text_html}"/>`}, "between the tags"},
		{Config{URL: base, Body: `xml=<m>{text_html}</m>`}, ""},
		{Config{URL: base, Body: `{"text": "[{priority}] \"{text}\" <{address}>"}`}, ""},
	} {
		got := c.Validate()
		testenv.Equal(t, string(c.URL+c.Body), len(got), min(len(c.want), 1))
		testenv.Contains(t, fmt.Sprint(got), c.want)
	}
}

func TestMistakesAreNamedAndQuoteNoSecret(t *testing.T) {
	const good = "https://sms.example.org/?p=hunter2&t={text}"
	for want, config := range map[string]Config{
		"url: give a whole URL":           {},
		"url: has a placeholder before":   {URL: "https://{address}.example.org/?p=hunter2&t={text}"},
		"unknown placeholder {message}":   {URL: good + "{message}"},
		"url: has a space or a #":         {URL: good + "#1"},
		"no words":                        {URL: "https://sms.example.org/"},
		"method: ":                        {URL: good, Method: "HEAD"},
		"body: a GET":                     {URL: good, Method: "get", Body: "t={text}"},
		"inside quotes":                   {URL: good, Body: `{"key": "hunter2", "to": {address}}`},
		"body: is not valid XML":          {URL: good, Body: "<t><![CDATA[{text}]]></t>", Headers: headers{"Content-Type": "text/xml"}},
		"name one as Content-Type":        {URL: good, Body: "{text}"},
		"headers.Key: has a line break":   {URL: good, Headers: headers{"Key": "hunter2\n"}},
		"headers.a b: is no name":         {URL: good, Headers: headers{"a b": "c"}},
		"headers.host: is set by":         {URL: good, Headers: headers{"host": "c"}},
		"password: a template has":        {URL: good + "{password}"},
		"password: nothing sends it":      {URL: good, Password: "hunter2"},
		"success: ":                       {URL: good, Success: "("},
		"alphabet: ":                      {URL: good, Alphabet: "ucs2"},
		"check_url: is fetched without a": {URL: good, CheckURL: good},
		"the same server":                 {URL: good, CheckURL: "https://other.example.org/"},
		"window: ":                        {URL: good, Window: 65},
	} {
		got := fmt.Sprint(mistakes.Join(config.Validate()))
		if testenv.Contains(t, got, want); strings.Contains(got, "hunter2") {
			t.Errorf("%q quotes a secret", got)
		}
	}
	for url, warnings := range map[bridge.Secret]int{good: 0, "http://sms.example.org/{text}": 1, "http://localhost/{text}": 0} {
		testenv.Equal(t, string(url), len(Config{URL: url}.Warnings()), warnings)
	}
}
