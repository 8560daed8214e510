package console

import (
	"context"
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
	sweepEvery = time.Hour
	sweepTime  = 5 * time.Second
)

// A door is the ways into the console, as one configuration has them.
type door struct {
	staff.Access
	// open is set if no login is needed.
	open bool
	// signOn is nil without a provider.
	signOn *signon.Client
}

func newDoor(access staff.Access, open bool) *door {
	d := &door{Access: access, open: open}
	if access.Provider != nil {
		d.signOn = signon.New(access.Provider)
	}
	return d
}

// SetAccess changes who may log in, and ends the sessions of those who were removed
// or have a new password. A console that needed a login goes on needing one, even
// if nobody is left who could give it.
func (c *Console) SetAccess(access staff.Access) {
	old := c.door.Load()
	next := newDoor(access, old.open && access.Empty())
	c.door.Store(next)
	if !next.open && access.Empty() {
		c.Log.Warn("nobody can log in to the console now: add a user and reload, or restart to run it without a login")
	}
	// Such sessions are refused already. Removing them keeps them ended if the change is undone.
	c.sweep(context.Background(), func(s session.Session) bool {
		was, _ := old.User(s.User)
		is, _ := next.User(s.User)
		return next.lacks(s) || !s.SignedOn() && was.Credential() != is.Credential()
	})
}

// lacks reports whether a session's user has been removed.
func (d *door) lacks(s session.Session) bool {
	if s.SignedOn() {
		return d.Provider == nil || len(d.Provider.RolesOf(s.Groups...)) == 0
	}
	_, known := d.User(s.User)
	return !known
}

func (c *Console) sweep(ctx context.Context, ends func(session.Session) bool) {
	patience, cancel := context.WithTimeout(ctx, sweepTime)
	defer cancel()
	if err := session.Sweep(patience, c.Store, ends); err != nil && ctx.Err() == nil {
		c.Log.Warn("ended sessions could not be removed from the store", "cause", err)
	}
}

// sweepOften removes, until ctx ends, the sessions that are idle or whose user is gone.
func (c *Console) sweepOften(ctx context.Context) {
	for {
		c.sweep(ctx, c.door.Load().lacks)
		select {
		case <-ctx.Done():
			return
		case <-time.After(sweepEvery):
		}
	}
}

// guard finds out who makes each request, and lets no stranger through.
func (c *Console) guard(next http.Handler) http.Handler {
	return c.handle(func(w http.ResponseWriter, r *http.Request) error {
		v, err := c.identify(w, r)
		if errors.Is(err, session.ErrEnded) {
			return seeOther(w, r, loginPath(r))
		} else if err != nil {
			return err
		}
		web.Place(r).Prove()
		next.ServeHTTP(w, withVisitor(r, v))
		return nil
	})
}

// identify returns session.ErrEnded for a browser that must log in.
func (c *Console) identify(w http.ResponseWriter, r *http.Request) (visitor, error) {
	d := c.door.Load()
	if d.open {
		return withoutLogin(r)
	}
	v, err := c.bySession(r, d)
	if errors.Is(err, session.ErrEnded) && c.Simulator != nil && r.Header.Get("Authorization") == "" {
		return withoutLogin(r) // the demo has users to try, but asks nobody to log in
	}
	if !errors.Is(err, session.ErrEnded) || !forProgram(r) {
		return v, err
	}
	user, err := c.byHeader(w, r, d)
	if err != nil {
		w.Header().Set("WWW-Authenticate", `Basic realm="pagerbridge", charset="UTF-8"`)
		return visitor{}, err
	}
	return newVisitor(user.Name, user.Role), nil
}

func withoutLogin(r *http.Request) (visitor, error) {
	// Another site's name can be made to resolve to loopback, but the browser still sends that name.
	if !web.IsLoopback((&url.URL{Host: r.Host}).Hostname()) {
		return visitor{}, &problem{http.StatusForbidden, "this console has no password, so it answers only as localhost or a loopback address"}
	}
	return newVisitor(staff.Operator, staff.Admin), nil
}

// bySession takes the role from today's configuration, and not from the session.
func (c *Console) bySession(r *http.Request, d *door) (visitor, error) {
	token := sessionOf(r)
	if token == "" {
		return visitor{}, session.ErrEnded
	}
	s, err := session.Resume(r.Context(), c.Store, token)
	if err != nil {
		return visitor{}, err
	}
	var v visitor
	switch user, _ := d.User(s.User); {
	case d.lacks(s):
		return v, session.ErrEnded
	case s.SignedOn() && s.RestsOn(token, d.Provider.Credential()):
		v = newVisitor(s.User, d.Provider.RolesOf(s.Groups...)...)
	case !s.SignedOn() && s.RestsOn(token, user.Credential()):
		v = newVisitor(user.Name, user.Role)
	default:
		return v, session.ErrEnded
	}
	v.session = token
	return v, nil
}

func (c *Console) byHeader(w http.ResponseWriter, r *http.Request, d *door) (staff.User, error) {
	if name, password, ok := r.BasicAuth(); ok {
		return c.checkPassword(w, r, d, name, password)
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return staff.User{}, &problem{http.StatusUnauthorized, "give a user's name and password by Basic, or a Bearer token"}
	}
	user, right := d.ByToken(token)
	if wait := c.throttle.attempt(web.Remote(r), right); wait > 0 {
		return staff.User{}, tooManyGuesses(w, wait)
	}
	if !right {
		c.loginFailed(r, "", byToken)
		return user, &problem{http.StatusUnauthorized, "that token is wrong"}
	}
	return user, nil
}

func forProgram(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == "/metrics"
}
