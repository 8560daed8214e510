package twilio

import (
	"bytes"
	"crypto/sha1"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// post makes a callback as it arrives from behind a proxy.
func (s *site) post(target, body string, header http.Header) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(http.MethodPost, target, strings.NewReader(body)), httptest.NewRecorder()
	request.Header = header
	s.link.Load().Callbacks().ServeHTTP(answer, request)
	return answer
}

func signedBy(key bridge.Secret, address, body string) http.Header {
	form, _ := url.ParseQuery(body)
	return http.Header{"X-Twilio-Signature": {signature(sha1.New, key, address, form)}}
}

func TestSignatureVectors(t *testing.T) {
	form, err := url.ParseQuery("To=%2B12025550100&From=%2B12025550123&Body=Oui%2C+%C3%A7a+va&MessageSid=SM00000000000000000000000000000001&ToCity=")
	testenv.NoError(t, err)
	for _, header := range []http.Header{
		{"X-Twilio-Signature": {"EHZ3n3SBSa+aqCk6Nx2kSsLLJhc="}},
		{"X-Twilio-Signature": {"1zDPPvzkzNGGsyJHmzdp0hjQEDs="}}, // with the port
		{"X-Signalwire-Signature": {"EHZ3n3SBSa+aqCk6Nx2kSsLLJhc="}},
		{"X-Twilio-Signature": {"r5M0ft7l/5P3mfEORQDNanSpYUU33oImhAvSCmr7+Ak="}, "X-Twilio-Webhooks-Signature-Settings": {"key=K1,algorithm=HMAC_SHA256"}},
	} {
		for _, called := range []string{"https://pager.example.org/sms/in?link=sms", "https://pager.example.org:443/sms/in?link=sms"} {
			if !isSigned(header, authToken, called, form) || isSigned(header, authToken, called+"x", form) || isSigned(header, "another", called, form) {
				t.Errorf("%v to %s is misjudged", header, called)
			}
		}
	}
	testenv.Equal(t, "a repeated name", signature(sha1.New, authToken, "u", url.Values{"n": {"b", "a", "b"}}), signature(sha1.New, authToken, "unanb", nil))
}

func TestCallbacksThatTwiliosOwnLibrarySigns(t *testing.T) {
	python := testenv.Program(t, "/usr/bin/python3", "python3")
	const base = "https://pager.example.org/paging"
	type callback struct{ Target, Body string }
	callbacks := []callback{
		{"/v1/callbacks/text/", "MessageSid=SM1&From=%2B12025550150&Body=Oui%2C+%C3%A7a+va+%F0%9F%91%8D&ToCity="},
		{"/v1/callbacks/text/in//a%2Fb?z=1&a=%7E+b", "Body=+a%26b%3Dc%0A&SmsStatus=received&From=%2B12025550150&MessageSid=SM2&aLower=1"},
	}
	input, err := json.Marshal(callbacks)
	testenv.NoError(t, err)
	sign := exec.CommandContext(t.Context(), python, "-c", `
import json, sys, urllib.parse
from twilio.request_validator import RequestValidator
for c in json.load(sys.stdin):
    form = dict(urllib.parse.parse_qsl(c["Body"], keep_blank_values=True))
    print(RequestValidator(sys.argv[1]).compute_signature(sys.argv[2] + c["Target"], form))
`, "signing-key", base)
	sign.Stdin = bytes.NewReader(input)
	output, err := sign.CombinedOutput()
	if bytes.Contains(output, []byte("ModuleNotFoundError")) {
		testenv.Missing(t, "install the Debian package python3-twilio")
	} else if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	inSite(t, func(t *testing.T, s *site) {
		for i, signed := range strings.Fields(string(output)) {
			answer := s.post(callbacks[i].Target, callbacks[i].Body, http.Header{"X-Twilio-Signature": {signed}})
			testenv.Equal(t, "answer", answer.Header().Get("Content-Type")+" "+answer.Body.String(), "text/xml <Response/>")
		}
		testenv.Equal(t, "texts", s.strays(), []string{"Oui, ça va 👍", "a&b=c"})
	}, func(s *site) { s.config.PublicURL, s.config.SigningKey = base+"/", "signing-key" })
}

func TestCallbacksThatAreTurnedAway(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		const target, text = "/v1/callbacks/text/", "MessageSid=SM1&From=%2B12025550150&Body=Yes"
		forwarded := signedBy(authToken, "https://proxy.invalid"+target, text)
		forwarded.Set("X-Forwarded-Host", "proxy.invalid")
		forwarded.Set("X-Forwarded-Proto", "https")
		for name, c := range map[string]struct {
			body   string
			header http.Header
			status int
		}{
			"unsigned":     {text, http.Header{}, 403},
			"another key":  {text, signedBy("another", publicURL+target, text), 403},
			"another link": {text, signedBy(authToken, publicURL+"/v1/callbacks/other/", text), 403},
			"changed":      {text + "s", signedBy(authToken, publicURL+target, text), 403},
			"forwarded":    {text, forwarded, 403},
			"no form":      {"%zz", http.Header{}, 400},
			"no id":        {"Body=Yes&From=1", signedBy(authToken, publicURL+target, "Body=Yes&From=1"), 400},
			"too long":     {text + strings.Repeat("s", maxCallback), http.Header{}, 413},
		} {
			testenv.Equal(t, name, s.post(target, c.body, c.header).Code, c.status)
		}
		const status = text + "&MessageStatus=delivered"
		testenv.Equal(t, "a status that quotes its page", s.post(target, status, signedBy(authToken, publicURL+target, status)).Code, 200)
		testenv.Equal(t, "the query is not the form", s.post(target+"?"+text, "", signedBy(authToken, publicURL+target+"?"+text, "")).Code, 400)
		testenv.Equal(t, "texts", s.strays(), nil)

		s.Crash()
		testenv.Equal(t, "with no store", s.post(target, text, signedBy(authToken, publicURL+target, text)).Code, 503)
	}, byCallback)
}

func TestALinkThatOnlyPollsTakesNoCallbacks(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		const target, text = "/v1/callbacks/text/", "MessageSid=SM1&From=%2B12025550150&Body=Yes"
		testenv.Equal(t, "status", s.post(target, text, signedBy(authToken, target, text)).Code, 404)
	})
}

func FuzzCallback(f *testing.F) {
	link, err := NewLink(LinkConfig{URL: "http://127.0.0.1:1", AccountSID: "AC1", Password: authToken, Source: ourNumber, PublicURL: publicURL}, nil)
	testenv.NoError(f, err)
	f.Add("token=1-0-0-a", "MessageSid=SM1&MessageStatus=delivered", "EHZ3n3SBSa+aqCk6Nx2kSsLLJhc=")
	f.Fuzz(func(t *testing.T, query, body, signed string) {
		request, answer := httptest.NewRequest(http.MethodPost, "/v1/callbacks/text/", strings.NewReader(body)), httptest.NewRecorder()
		request.URL.RawQuery = query
		request.Header.Set("X-Twilio-Signature", signed)
		if link.Callbacks().ServeHTTP(answer, request); answer.Code/100 != 4 {
			t.Errorf("an unsigned callback got %d", answer.Code)
		}
	})
}
