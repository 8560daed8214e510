package console

import (
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const cookieName = "pagerbridge_session"

// guard lets through only those who may operate the bridge.
func (c *Console) guard(next http.Handler) http.Handler {
	return c.handle(func(w http.ResponseWriter, r *http.Request) error {
		password, offered := credentials(r)
		switch {
		case c.Password == "":
			// Another site's name can be made to resolve to loopback, but the browser still sends that name.
			if !namesLoopback(r.Host) {
				return &problem{http.StatusForbidden, "this console has no password, so it answers only as localhost or a loopback address"}
			}
		case c.sessions.renew(sessionOf(r)):
		case !forProgram(r):
			back := "/"
			if r.Method == http.MethodGet {
				back = r.URL.RequestURI()
			}
			return seeOther(w, r, "/login?next="+url.QueryEscape(back))
		default:
			w.Header().Set("WWW-Authenticate", `Basic realm="pagerbridge", charset="UTF-8"`)
			if !offered {
				return &problem{http.StatusUnauthorized, "give the console's password, by Basic or as a Bearer token"}
			}
			if refused := c.checkPassword(w, r, password); refused != nil {
				return refused
			}
			w.Header().Del("WWW-Authenticate")
		}
		web.Place(r).Prove()
		next.ServeHTTP(w, withVisitor(r, visitor{name: staff.Operator, roles: []staff.Role{staff.Admin}}))
		return nil
	})
}

func forProgram(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == "/metrics"
}

func namesLoopback(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	address, _ := netip.ParseAddr(name)
	return address.IsLoopback() || strings.EqualFold(name, "localhost")
}

func credentials(r *http.Request) (password string, offered bool) {
	if _, password, ok := r.BasicAuth(); ok {
		return password, true
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return token, strings.EqualFold(scheme, "Bearer")
}

func sessionOf(r *http.Request) string {
	if cookie, err := r.Cookie(cookieName); err == nil {
		return cookie.Value
	}
	return ""
}

func (c *Console) checkPassword(w http.ResponseWriter, r *http.Request, password string) *problem {
	right := c.Password.Matches(password)
	if wait := c.throttle.attempt(web.Remote(r), right); wait > 0 {
		seconds := strconv.Itoa(int((wait + time.Second - 1) / time.Second))
		w.Header().Set("Retry-After", seconds)
		return &problem{http.StatusTooManyRequests, "too many wrong passwords: try again in " + seconds + " s"}
	}
	if !right {
		c.Log.Warn("login failed", "address", web.Remote(r))
		return &problem{http.StatusUnauthorized, "that password is wrong"}
	}
	return nil
}

func (c *Console) loginPage(w http.ResponseWriter, r *http.Request) error {
	if c.Password == "" {
		return seeOther(w, r, "/")
	}
	return c.render(w, r, page{Template: "login", Title: "Log in", Data: localPath(r.FormValue("next"))})
}

func (c *Console) login(w http.ResponseWriter, r *http.Request) error {
	if c.Password == "" {
		return seeOther(w, r, "/")
	}
	next := localPath(r.PostFormValue("next"))
	if refused := c.checkPassword(w, r, r.PostFormValue("password")); refused != nil {
		return c.render(w, r, page{Template: "login", Title: "Log in", Problem: refused, Data: next})
	}
	c.Log.Info("logged in", "address", web.Remote(r))
	http.SetCookie(w, sessionCookie(r, c.sessions.start()))
	return seeOther(w, r, next)
}

func (c *Console) logout(w http.ResponseWriter, r *http.Request) error {
	c.sessions.end(sessionOf(r))
	gone := sessionCookie(r, "")
	gone.MaxAge = -1
	http.SetCookie(w, gone)
	return seeOther(w, r, "/login")
}

func sessionCookie(r *http.Request, token string) *http.Cookie {
	secure := r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https://") // a proxy may end the TLS
	return &http.Cookie{Name: cookieName, Value: token, Path: "/", HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode}
}

// localPath returns a place to go after logging in that is surely on this site.
func localPath(next string) string {
	if _, err := url.Parse(next); err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return "/"
	}
	return next
}
