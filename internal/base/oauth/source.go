package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/oauth2"

	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	// renewEarly is how long an outage of the token server goes unnoticed.
	renewEarly = 10 * time.Minute
	// assumedLife is that of a token whose server gives none.
	assumedLife = 10 * time.Minute
	// After a failure the token server is left alone: longer if it said no.
	troublePause, denialPause = 2 * time.Second, 30 * time.Second
)

// ErrRefused marks a mail server's no to a token.
var ErrRefused = errors.New("the token was refused")

// A Source holds one mailbox's access token, and renews it one request at a time.
type Source struct {
	grant  grant
	client *http.Client
	secret string

	mu    sync.Mutex
	store Store
	token string
	// failure is that of the latest request. The next is due at renewAt.
	failure          error
	renewAt, expires time.Time
	// renewing is closed when the request under way ends. It is nil if there is none.
	renewing chan struct{}
	// discarded is when a refused token was last thrown away.
	discarded time.Time
}

// New returns a source for a valid configuration. It reads files, and does not connect.
func New(c Config, mailbox string) (*Source, error) {
	trusted, err := trust.Client(c.CAFile)
	if err != nil {
		return nil, fmt.Errorf("oauth.ca_file: %w", err)
	}
	s := &Source{client: web.Client(trusted, 1, nil), secret: string(c.ClientSecret)}
	s.client.Timeout = web.ExchangeTime // the library's service accounts heed no context
	switch {
	case c.ServiceAccountFile != "":
		if s.grant, err = serviceAccountGrant(c, mailbox); err != nil {
			return nil, fmt.Errorf("oauth.service_account_file: %w", err)
		}
	case c.RefreshToken != "":
		s.grant = s.refreshGrant(c)
	default:
		s.grant = clientGrant(c)
	}
	return s, nil
}

// KeepIn makes new refresh tokens outlive the process.
func (s *Source) KeepIn(store Store) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.store = store
}

func (s *Source) keeper() Store {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.store
}

// Use calls logIn with a token. If the error is ErrRefused, the token may have
// been revoked, so it calls logIn once more with a new one.
func (s *Source) Use(ctx context.Context, logIn func(token string) error) error {
	token, err := s.current(ctx)
	if err != nil {
		return err
	}
	if err = logIn(token); !errors.Is(err, ErrRefused) || !s.discard(token) {
		return err
	}
	if token, err = s.current(ctx); err != nil {
		return err
	}
	return logIn(token)
}

// current waits for the token server only if no token in hand is still good.
func (s *Source) current(ctx context.Context) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.renewing == nil && !time.Now().Before(s.renewAt) {
		s.renewing = make(chan struct{})
		go s.renew(context.WithoutCancel(ctx)) // others may wait for it too
	}
	if renewing := s.renewing; renewing != nil && !time.Now().Before(s.expires) {
		s.mu.Unlock()
		select {
		case <-renewing:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
	switch {
	case time.Now().Before(s.expires):
		return s.token, nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	case s.failure == nil: // another login had the new token refused
		return "", ErrRefused
	}
	return "", fmt.Errorf("no OAuth token: %w", s.failure)
}

func (s *Source) renew(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, s.client), web.ExchangeTime)
	defer cancel()
	token, err := s.grant(ctx)
	if err == nil {
		err = usable(token)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.renewing)
	s.renewing, s.failure = nil, explain(err, s.secret)
	now := time.Now()
	if s.failure != nil {
		s.renewAt = now.Add(pauseAfter(s.failure))
		return
	}
	if s.token, s.expires = token.AccessToken, token.Expiry; s.expires.IsZero() {
		s.expires = now.Add(assumedLife)
	}
	s.renewAt = s.expires.Add(-min(renewEarly, s.expires.Sub(now)/2))
}

func usable(token *oauth2.Token) error {
	switch {
	case token.AccessToken == "" || strings.ContainsFunc(token.AccessToken, unicode.IsControl):
		return errors.New("the token server's answer holds no token that can be sent")
	case !token.Expiry.IsZero() && token.Expiry.Before(time.Now()):
		return errors.New("the token server gave a token that has expired")
	}
	return nil
}

func pauseAfter(failure error) time.Duration {
	if d, ok := errors.AsType[*denial](failure); ok && d.status < http.StatusInternalServerError {
		return denialPause
	}
	return troublePause
}

// discard reports whether another token is worth a try. A mailbox that refuses
// every token must not cost a request for each login.
func (s *Source) discard(token string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if token != s.token {
		return true
	}
	if time.Since(s.discarded) < denialPause {
		return false
	}
	s.token, s.expires, s.renewAt, s.discarded = "", time.Time{}, time.Time{}, time.Now()
	return true
}
