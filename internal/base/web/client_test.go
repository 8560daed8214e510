package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAnExchangeFollowsNoRedirectAndKeepsItsURLToItself(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/drop" {
			panic(http.ErrAbortHandler)
		}
		http.Redirect(w, r, "/drop", http.StatusFound)
	}))
	get := func(path string) (web.Answer, *web.NoAnswer) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+path+"?password=hunter2", nil)
		testenv.NoError(t, err)
		return web.Exchange(web.Client(nil, 1, nil), request)
	}
	answer, _ := get("/")
	testenv.Equal(t, "status", answer.Status, http.StatusFound)
	_, dropped := get("/drop")
	server.Close()
	_, refused := get("/")
	testenv.Equal(t, "connected", []bool{dropped.Connected, refused.Connected}, []bool{true, false})
	testenv.Equal(t, "quotes the URL", strings.Contains(dropped.Error()+refused.Error(), "hunter2"), false)
}

func TestOnlyPlainHTTPToAnotherMachineIsInClear(t *testing.T) {
	for address, want := range map[string]bool{"http://example.org": true, "https://example.org": false, "http://[::1]:80": false, "http://LocalHost": false} {
		u, err := url.Parse(address)
		testenv.NoError(t, err)
		testenv.Equal(t, address, web.InClear(u), want)
	}
}
