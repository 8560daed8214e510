package console

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/session"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const sessionCookie = "pagerbridge_session"

// The means of logging in, as the audit log has them.
const byPassword, byToken, bySignOn = "by password", "by token", "by single sign-on"

func sessionOf(r *http.Request) session.Token {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		return session.Token(cookie.Value)
	}
	return ""
}

// newCookie returns one that scripts cannot read. An empty value removes it.
func newCookie(name, value string, secure bool) *http.Cookie {
	cookie := &http.Cookie{Name: name, Value: value, Path: "/", HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode}
	if value == "" {
		cookie.MaxAge = -1
	}
	return cookie
}

// postedByTLS reports whether a form's browser used TLS, which a proxy may have ended.
func postedByTLS(r *http.Request) bool {
	return r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https://")
}

func (c *Console) checkPassword(w http.ResponseWriter, r *http.Request, d *door, name, password string) (staff.User, error) {
	if wait := c.throttle.wait(web.Remote(r)); wait > 0 { // so that a guesser costs no hash
		return staff.User{}, tooManyGuesses(w, wait)
	}
	user, right, err := c.passwords.Check(r.Context(), d.Access, name, password)
	// A password that was not hashed counts as wrong too, since a known one would have passed.
	switch wait := c.throttle.attempt(web.Remote(r), right); {
	case wait > 0:
		return staff.User{}, tooManyGuesses(w, wait)
	case errors.Is(err, staff.ErrBusy):
		w.Header().Set("Retry-After", "5")
		return user, &problem{http.StatusTooManyRequests, "many others are logging in: try again in a few seconds"}
	case right:
		return user, nil
	}
	known, _ := d.User(name) // what is no user's name may be a password, typed in the wrong field
	c.loginFailed(r, known.Name, byPassword)
	return user, &problem{http.StatusUnauthorized, "that name or password is wrong"}
}

func tooManyGuesses(w http.ResponseWriter, wait time.Duration) error {
	seconds := strconv.Itoa(int((wait + time.Second - 1) / time.Second))
	w.Header().Set("Retry-After", seconds)
	return &problem{http.StatusTooManyRequests, "too many wrong passwords: try again in " + seconds + " s"}
}

// loginFailed records a failure. The user is empty unless the name is a known one.
func (c *Console) loginFailed(r *http.Request, user, means string) {
	c.Log.Warn("login failed", "address", web.Remote(r), "user", user)
	c.recordDenial(r, c.failedLogins, audit.Entry{User: user, Action: "login failed", Subject: means})
}

type loginData struct {
	Next, User string
	// Named is set if there are users, and Shared if the operator has a password.
	Named, Shared, SignOn bool
}

// showLogin shows the form, with what went wrong if anything did.
func (c *Console) showLogin(w http.ResponseWriter, r *http.Request, next string, err error) error {
	d := c.door.Load()
	p := page{Template: "login", Title: "Log in", Data: loginData{
		Next: localPath(next), User: r.PostFormValue("user"), Named: len(d.Users) > 0, Shared: d.Password != "", SignOn: d.signOn != nil,
	}}
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	return c.render(w, r, p)
}

// loginPath is where a browser without a session goes. A form is not posted again after
// the login, so the page must say so, or a clerk would take their page for sent.
func loginPath(r *http.Request) string {
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return "/login?" + url.Values{"next": {r.URL.RequestURI()}}.Encode()
	}
	query := url.Values{"next": {"/"}, "undone": {"1"}}
	if form, err := url.Parse(r.Referer()); err == nil {
		query.Set("next", form.RequestURI())
	}
	return "/login?" + query.Encode()
}

func (c *Console) loginPage(w http.ResponseWriter, r *http.Request) error {
	if c.door.Load().open {
		return seeOther(w, r, "/")
	}
	var undone error
	if r.FormValue("undone") != "" {
		undone = &problem{http.StatusUnauthorized, "you had been logged out, so nothing was sent or changed. Log in, and do it again"}
	}
	return c.showLogin(w, r, r.FormValue("next"), undone)
}

func (c *Console) login(w http.ResponseWriter, r *http.Request) error {
	d, next := c.door.Load(), r.PostFormValue("next")
	if d.open {
		return seeOther(w, r, "/")
	}
	user, err := c.checkPassword(w, r, d, strings.TrimSpace(r.PostFormValue("user")), r.PostFormValue("password"))
	if err != nil {
		return c.showLogin(w, r, next, err)
	}
	token, err := c.startSession(r, session.Session{User: user.Name}, user.Credential(), byPassword)
	if err != nil {
		return c.showLogin(w, r, next, err)
	}
	http.SetCookie(w, newCookie(sessionCookie, string(token), postedByTLS(r)))
	return seeOther(w, r, localPath(next))
}

// startSession is for somebody who has proved who they are. If the store will not
// have it, they are told what the overview would have told them.
func (c *Console) startSession(r *http.Request, s session.Session, credential bridge.Secret, means string) (token session.Token, err error) {
	err = audit.Record(r.Context(), c.Store, audit.Entry{User: s.User, Action: "login", Subject: means, Address: web.Remote(r).String()})
	if err == nil {
		token, err = session.Start(r.Context(), c.Store, s, credential)
	}
	if err != nil {
		return "", c.storeProblem(r, err, "your login is right, but it cannot be recorded")
	}
	c.Log.Info("logged in", "address", web.Remote(r), "user", s.User)
	return token, nil
}

func (c *Console) logout(w http.ResponseWriter, r *http.Request) error {
	http.SetCookie(w, newCookie(sessionCookie, "", postedByTLS(r)))
	s, err := session.Resume(r.Context(), c.Store, sessionOf(r))
	if err == nil {
		err = session.End(r.Context(), c.Store, sessionOf(r))
	}
	if err == nil {
		err = audit.Record(r.Context(), c.Store, audit.Entry{User: s.User, Action: "logout", Address: web.Remote(r).String()})
	}
	if err != nil && !errors.Is(err, session.ErrEnded) {
		return c.storeProblem(r, err, "this browser is logged out, but that cannot be recorded")
	}
	return seeOther(w, r, "/login")
}

// localPath returns a place to go after logging in that is surely on this site.
func localPath(next string) string {
	if _, err := url.Parse(next); err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return "/"
	}
	return next
}
