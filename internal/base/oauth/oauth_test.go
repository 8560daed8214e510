package oauth

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func clientOf(address string) Config {
	return Config{TokenURL: address + "/token", ClientID: mailtest.ClientID, ClientSecret: mailtest.ClientSecret, Scope: "send read"}
}

func source(t *testing.T, c Config) *Source {
	t.Helper()
	s, err := New(c, mailtest.User)
	testenv.NoError(t, err)
	return s
}

func tokenOf(t *testing.T, s *Source) string {
	t.Helper()
	token, err := s.current(t.Context())
	testenv.NoError(t, err)
	return token
}

func serving(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestClientCredentialsAreAskedForOnce(t *testing.T) {
	tokens := mailtest.NewTokens(t, mailtest.User)
	s := source(t, clientOf(tokens.URL))
	var logins sync.WaitGroup
	for range 8 {
		logins.Go(func() {
			if token, err := s.current(t.Context()); !tokens.Valid(token) {
				t.Errorf("got %q, %v", token, err)
			}
		})
	}
	logins.Wait()
	testenv.Equal(t, "requests", tokens.Requests(), []url.Values{{
		"grant_type": {"client_credentials"}, "client_id": {mailtest.ClientID}, "client_secret": {mailtest.ClientSecret}, "scope": {"send read"},
	}})
}

type memory map[string]string

func (m memory) Load(_ context.Context, key string) (string, error) { return m[key], nil }

func (m memory) Save(_ context.Context, key, token string) error {
	m[key] = token
	return nil
}

func TestANewRefreshTokenOutlivesARestart(t *testing.T) {
	tokens, store := mailtest.NewTokens(t, mailtest.User), memory{}
	config := clientOf(tokens.URL)
	for _, config.RefreshToken = range []setting.Secret{"first", "first", "configured anew"} {
		s := source(t, config)
		s.KeepIn(store)
		tokenOf(t, s)
	}
	var sent []string
	for _, form := range tokens.Requests() {
		sent = append(sent, form.Get("refresh_token"))
	}
	testenv.Equal(t, "refresh tokens", sent, []string{"first", "refresh-1", "configured anew"})
}

func TestAServiceAccountActsForTheMailbox(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	testenv.NoError(t, err)
	assertions := make(chan string, 1)
	address := serving(t, func(w http.ResponseWriter, r *http.Request) {
		assertions <- r.PostFormValue("assertion")
		fmt.Fprint(w, `{"access_token": "tok123", "expires_in": 3600}`)
	})
	config := Config{ServiceAccountFile: filepath.Join(t.TempDir(), "key.json"), Scope: "mail"}
	write := func(tokenURL string) {
		content, err := json.Marshal(map[string]string{
			"client_email": "robot@example.org", "token_uri": tokenURL,
			"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		})
		testenv.NoError(t, errors.Join(err, os.WriteFile(config.ServiceAccountFile, content, 0o600)))
	}
	for tokenURL, want := range map[string]string{"": "give a whole URL", "http://token.invalid/": "in the clear"} {
		write(tokenURL)
		_, err = New(config, mailtest.User)
		testenv.Contains(t, fmt.Sprint(err), "token_uri", want)
	}

	write(address)
	testenv.Equal(t, "token", tokenOf(t, source(t, config)), "tok123")
	signed, err := jose.ParseSignedCompact(<-assertions, []jose.SignatureAlgorithm{jose.RS256})
	testenv.NoError(t, err)
	claims, err := signed.Verify(&key.PublicKey)
	testenv.NoError(t, err)
	testenv.Contains(t, string(claims), `"iss":"robot@example.org"`, `"sub":"pages@example.org"`, `"scope":"mail"`, `"aud":"`+address+`"`)
}

func TestFailuresAreExplainedWithoutSecrets(t *testing.T) {
	elsewhere := mailtest.NewTokens(t, mailtest.User)
	for _, test := range []struct {
		status     int
		body, want string
	}{
		{400, `{"error": "invalid_client", "error_description": "client-s3cret has expired.\r\nTrace ID: 7"}`, "the token server answered 400: invalid_client: *** has expired."},
		{503, `<html>client-s3cret`, "the token server answered 503"},
		{307, ``, "the token server answered 307"},
		{200, `{"access_token": "a\u0001b"}`, "the token server's answer holds no token that can be sent"},
		{200, `{"access_token": "a", "expires_in": -5}`, "the token server gave a token that has expired"},
	} {
		_, err := source(t, clientOf(serving(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Location", elsewhere.URL+"/token")
			w.WriteHeader(test.status)
			fmt.Fprint(w, test.body)
		}))).current(t.Context())
		testenv.Equal(t, "error", fmt.Sprint(err), "no OAuth token: "+test.want)
	}
	testenv.Equal(t, "requests after a redirect", elsewhere.Requests(), nil)
}

func TestATokenInHandOutlastsASilentServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int32
		var silent atomic.Bool
		s := &Source{grant: func(ctx context.Context) (*oauth2.Token, error) {
			n := requests.Add(1)
			if silent.Load() {
				<-ctx.Done()
				return nil, ctx.Err()
			}
			return &oauth2.Token{AccessToken: fmt.Sprint(n), Expiry: time.Now().Add(time.Hour)}, nil
		}}
		testenv.Equal(t, "first", tokenOf(t, s), "1")
		silent.Store(true)
		time.Sleep(55 * time.Minute)
		start := time.Now()
		testenv.Equal(t, "while renewing", tokenOf(t, s)+tokenOf(t, s), "11")
		testenv.Equal(t, "wait", time.Since(start), 0)

		time.Sleep(6 * time.Minute)
		for range 2 {
			_, err := s.current(t.Context())
			testenv.Contains(t, fmt.Sprint(err), "no OAuth token")
		}
		silent.Store(false)
		time.Sleep(troublePause)
		testenv.Equal(t, "afterwards", tokenOf(t, s), "4")
	})
}

func TestARefusedTokenIsReplacedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int32
		s := &Source{grant: func(context.Context) (*oauth2.Token, error) {
			return &oauth2.Token{AccessToken: fmt.Sprint(requests.Add(1))}, nil
		}}
		var offered []string
		for range 3 {
			err := s.Use(t.Context(), func(token string) error {
				offered = append(offered, token)
				return ErrRefused
			})
			testenv.Equal(t, "refused", errors.Is(err, ErrRefused), true)
		}
		testenv.Equal(t, "tokens", strings.Join(offered, ""), "1222")
	})
}

func TestLogin(t *testing.T) {
	_, initial, err := (&Login{User: "pager@example.org", Token: "tok123"}).Start()
	testenv.NoError(t, err)
	testenv.Equal(t, "string", base64.StdEncoding.EncodeToString(initial), "dXNlcj1wYWdlckBleGFtcGxlLm9yZwFhdXRoPUJlYXJlciB0b2sxMjMBAQ==")
}

func TestValidate(t *testing.T) {
	for want, config := range map[string]Config{
		"":                           clientOf("http://localhost:1"),
		"oauth.token_url":            clientOf("http://token.invalid"),
		"oauth.client_secret":        {TokenURL: "https://token.invalid", ClientID: "a"},
		"oauth.scope":                {ServiceAccountFile: "key.json"},
		"oauth.service_account_file": {ServiceAccountFile: "key.json", Scope: "mail", ClientID: "a"},
	} {
		var problems mistakes.List
		config.Validate(&problems)
		got := ""
		for _, problem := range problems {
			got += problem.Key
		}
		testenv.Equal(t, "keys", got, want)
	}
}
