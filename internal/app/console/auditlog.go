package console

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/sheet"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

func (c *Console) auditRoutes() []route {
	return []route{
		{"GET /audit", mayAudit, "", c.auditPage},
		{"GET /api/audit", mayAudit, "", api(c.auditEntries)},
		{"GET /audit.csv", mayAudit, "export audit log", c.auditExport},
		{"GET /api/audit.csv", mayAudit, "export audit log", c.auditExport},
	}
}

func auditSearchOf(r *http.Request) (s view.AuditSearch, ignored []string) {
	ignored = parameters{"user": &s.User, "message": &s.Message, "since": &s.Since, "until": &s.Until, "before": &s.Before, "limit": &s.Limit}.read(r)
	return s, ignored
}

func (c *Console) auditQueryOf(r *http.Request) (audit.Query, error) {
	search, _ := auditSearchOf(r)
	query, err := search.Query(c.nowFor(r))
	return query, badQuery(err)
}

func (c *Console) findEntries(r *http.Request, query audit.Query) (audit.Found, error) {
	found, err := audit.Find(r.Context(), c.Store, query)
	if errors.Is(err, audit.ErrBefore) {
		err = badQuery(err)
	}
	return found, err
}

type auditList struct {
	audit.Found
	Ignored []string `json:"ignored,omitempty"`
}

func (c *Console) auditEntries(r *http.Request) (list auditList, err error) {
	query, err := c.auditQueryOf(r)
	if err != nil {
		return list, err
	}
	_, list.Ignored = auditSearchOf(r)
	list.Found, err = c.findEntries(r, query)
	return list, err
}

type auditData struct {
	audit.Found
	Search view.AuditSearch
	// Since and Until fill the date pickers, however the times were written.
	Since, Until          time.Time
	Filtered              bool
	Newest, Older, Export string
	MaxExport             int
}

func (c *Console) auditPage(w http.ResponseWriter, r *http.Request) error {
	search, _ := auditSearchOf(r)
	data := auditData{Search: search, Filtered: search != view.AuditSearch{}, MaxExport: maxExport}
	query, err := c.auditQueryOf(r)
	if data.Since, data.Until = query.Since, query.Until; err == nil {
		data.Found, err = c.findEntries(r, query)
	}
	link := r.URL.Query()
	link.Del("before")
	data.Newest, data.Export = "/audit?"+link.Encode(), "/audit.csv?"+link.Encode()
	link.Set("before", data.Before)
	data.Older = "/audit?" + link.Encode()
	p := page{Template: "audit", Title: "Audit log", Data: data}
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	return c.render(w, r, p)
}

func auditRow(e audit.Entry, zone *time.Location) []string {
	unlessZero := func(n int64) string {
		if n == 0 {
			return ""
		}
		return fmt.Sprint(n)
	}
	return []string{
		e.At.In(zone).Format(time.RFC3339), sheet.Inert(e.User), sheet.Inert(e.Action), unlessZero(int64(e.Message)), sheet.Inert(e.Subject),
		e.Address, string(e.Outcome), unlessZero(int64(e.LeftOut)),
	}
}

func (c *Console) auditExport(w http.ResponseWriter, r *http.Request) error {
	query, err := c.auditQueryOf(r)
	if err != nil {
		return err
	}
	query.Limit = exportBatch
	header := []string{"at", "user", "action", "message", "subject", "address", "outcome", "left_out"}
	return c.stream(w, "audit", header, func() (rows [][]string, more bool, err error) {
		found, err := c.findEntries(r, query)
		for _, e := range found.Entries {
			rows = append(rows, auditRow(e, c.zoneOf(r)))
		}
		query.Before = found.Before
		return rows, found.Before != "", err
	})
}
