package view

import (
	"cmp"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
)

const defaultAuditLimit = 100

// An AuditSearch is a query of the audit log as a person types it. Its times and
// its limit are written as in a Search.
type AuditSearch struct {
	User, Message, Since, Until, Before, Limit string
}

// Query reads a search. The error names the field that is wrong.
func (s AuditSearch) Query(now time.Time) (audit.Query, error) {
	filter, err := Search{Since: s.Since, Until: s.Until, Limit: s.Limit}.Filter(now)
	message, messageErr := parseCount("message", strings.TrimPrefix(strings.TrimSpace(s.Message), "#"))
	return audit.Query{
		User: strings.TrimSpace(s.User), Message: bridge.ID(message), Since: filter.Since, Until: filter.Until,
		Before: s.Before, Limit: cmp.Or(filter.Limit, defaultAuditLimit),
	}, cmp.Or(err, messageErr)
}
