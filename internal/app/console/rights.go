package console

import (
	"context"
	"net/http"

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
	name  string
	roles []staff.Role
}

func (v visitor) may(r right) bool { return rightsOf(v.roles...)&r != 0 }

type visitorKey struct{}

func withVisitor(r *http.Request, v visitor) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), visitorKey{}, v))
}

func visitorOf(r *http.Request) visitor {
	v, _ := r.Context().Value(visitorKey{}).(visitor)
	return v
}

// may reports whether whoever made a request has a right.
func may(r *http.Request, needed right) bool { return visitorOf(r).may(needed) }

// who names whoever made a request, for timelines and the log. Many may share
// the operator's password, so there the address is what is known.
func who(r *http.Request) string {
	if name := visitorOf(r).name; name != staff.Operator {
		return name
	}
	return "the operator at " + web.Remote(r).String()
}
