package console

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/session"
	"github.com/pagerbridge/pagerbridge/internal/app/signon"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	attemptCookie = "pagerbridge_signon"
	attemptTime   = 10 * time.Minute
)

// callbackOf is where the provider sends this browser back to. Beyond loopback that
// is by TLS, which a proxy may end. The provider takes only what is registered with it.
func callbackOf(r *http.Request, settings *staff.Provider) (callback string, secure bool) {
	if settings.RedirectURL != "" {
		return settings.RedirectURL, !strings.HasPrefix(settings.RedirectURL, "http:")
	}
	u := url.URL{Scheme: "https", Host: r.Host, Path: staff.CallbackPath}
	if r.TLS == nil && web.IsLoopback(u.Hostname()) {
		u.Scheme = "http"
	}
	return u.String(), u.Scheme == "https"
}

func (c *Console) beginSignOn(w http.ResponseWriter, r *http.Request) error {
	d, next := c.door.Load(), localPath(r.FormValue("next"))
	if d.signOn == nil {
		return errNoPage()
	}
	callback, secure := callbackOf(r, d.Provider)
	provider, attempt, err := d.signOn.Begin(r.Context(), callback)
	if err != nil {
		c.Log.Error("the sign-on provider cannot be used", "cause", err)
		return c.showLogin(w, r, next, &problem{http.StatusServiceUnavailable, "single sign-on is not available just now. Passwords kept by the bridge itself still work"})
	}
	kept := url.Values{"state": {attempt.State}, "nonce": {attempt.Nonce}, "verifier": {attempt.Verifier}, "next": {next}}
	cookie := newCookie(attemptCookie, kept.Encode(), secure)
	cookie.MaxAge = int(attemptTime / time.Second)
	http.SetCookie(w, cookie)
	return seeOther(w, r, provider)
}

// attemptOf reads what beginSignOn left with the browser. Without it, no answer matches.
func attemptOf(r *http.Request) (attempt signon.Attempt, next string) {
	var kept url.Values
	if cookie, err := r.Cookie(attemptCookie); err == nil {
		kept, _ = url.ParseQuery(cookie.Value)
	}
	return signon.Attempt{State: kept.Get("state"), Nonce: kept.Get("nonce"), Verifier: kept.Get("verifier")}, localPath(kept.Get("next"))
}

func (c *Console) finishSignOn(w http.ResponseWriter, r *http.Request) error {
	d := c.door.Load()
	if d.signOn == nil {
		return errNoPage()
	}
	attempt, next := attemptOf(r)
	callback, secure := callbackOf(r, d.Provider)
	http.SetCookie(w, newCookie(attemptCookie, "", secure))
	person, err := d.signOn.Finish(r.Context(), callback, attempt, r.URL.Query())
	if _, local := d.User(person.Name); local || strings.EqualFold(person.Name, staff.Operator) {
		person.Name += " (sso)" // or the audit log could not tell the two apart
	}
	switch {
	case errors.Is(err, signon.ErrStale):
		return c.showLogin(w, r, next, &problem{http.StatusBadRequest, err.Error() + ": try again"})
	case err != nil:
		c.Log.Error("a sign-on failed", "cause", err)
		c.loginFailed(r, "", bySignOn)
		return c.showLogin(w, r, next, &problem{http.StatusUnauthorized, "single sign-on did not confirm who you are. The bridge's log says why"})
	case len(person.Groups) == 0:
		c.loginFailed(r, person.Name, bySignOn)
		return c.showLogin(w, r, next, &problem{http.StatusForbidden, "you are signed on as " + person.Name + ", but none of your groups has a role here"})
	}
	token, err := c.startSession(r, session.Session{User: person.Name, Groups: person.Groups}, d.Provider.Credential(), bySignOn)
	if err != nil {
		return c.showLogin(w, r, next, err)
	}
	http.SetCookie(w, newCookie(sessionCookie, string(token), secure))
	return seeOther(w, r, next)
}
