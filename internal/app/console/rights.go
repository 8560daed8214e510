package console

import (
	"context"
	"net/http"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/app/session"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// A right is something that only some roles may do. Several make a set.
type right uint8

const (
	mayWatch   right = 1 << iota // status, links and metrics
	mayRead                      // messages and the directory
	mayOperate                   // send, acknowledge, retry, cancel, forward and change shifts
	mayAudit                     // exports, reports and the audit log
	mayAdminister
)

func rightsOf(roles ...staff.Role) (rights right) {
	for _, role := range roles {
		switch role {
		case staff.Monitor:
			rights |= mayWatch
		case staff.Clerk:
			rights |= mayWatch | mayRead | mayOperate
		case staff.Auditor:
			rights |= mayWatch | mayRead | mayAudit
		case staff.Admin:
			rights |= mayWatch | mayRead | mayOperate | mayAudit | mayAdminister
		}
	}
	return rights
}

// A visitor is whoever made a request. The zero value has not logged in, and may do nothing.
type visitor struct {
	name   string
	roles  []staff.Role
	rights right
	// session is empty for a program, and on a console that needs no login.
	session session.Token
	// withheld is set if text is kept from somebody whose role may read it.
	withheld bool
}

func newVisitor(name string, roles ...staff.Role) visitor {
	return visitor{name: name, roles: roles, rights: rightsOf(roles...)}
}

// withoutText is the visitor while the audit log cannot record what they see.
func (v visitor) withoutText() visitor {
	v.rights, v.withheld = mayWatch, true
	return v
}

// role names the visitor's roles. Single sign-on can give more than one.
func (v visitor) role() string {
	var names []string
	for _, role := range v.roles {
		names = append(names, string(role))
	}
	return strings.Join(names, " and ")
}

type visitorKey struct{}

func withVisitor(r *http.Request, v visitor) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), visitorKey{}, v))
}

func visitorOf(r *http.Request) visitor {
	v, _ := r.Context().Value(visitorKey{}).(visitor)
	return v
}

// may reports whether whoever made a request has a right.
func may(r *http.Request, needed right) bool { return visitorOf(r).rights&needed != 0 }

// who names whoever made a request, for timelines and the log. Many may share
// the operator's password, so there the address is what is known.
func who(r *http.Request) string {
	if name := visitorOf(r).name; name != staff.Operator {
		return name
	}
	return "the operator at " + web.Remote(r).String()
}
