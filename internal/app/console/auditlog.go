package console

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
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

func auditSearchOf(r *http.Request) view.AuditSearch {
	q := r.URL.Query()
	return view.AuditSearch{
		User: q.Get("user"), Message: q.Get("message"), Since: q.Get("since"), Until: q.Get("until"), Before: q.Get("before"), Limit: q.Get("limit"),
	}
}

// zoneOf is that of the times in a request and its answer. The API stays in UTC.
func (c *Console) zoneOf(r *http.Request) *time.Location {
	if forProgram(r) {
		return time.UTC
	}
	return c.Zone
}

func (c *Console) auditQueryOf(r *http.Request) (audit.Query, error) {
	query, err := auditSearchOf(r).Query(time.Now().In(c.zoneOf(r)))
	if err != nil {
		return query, &problem{http.StatusBadRequest, err.Error()}
	}
	return query, nil
}

func (c *Console) findEntries(r *http.Request, query audit.Query) (audit.Found, error) {
	found, err := audit.Find(r.Context(), c.Store, query)
	if errors.Is(err, audit.ErrBefore) {
		err = &problem{http.StatusBadRequest, err.Error()}
	}
	return found, err
}

func (c *Console) auditEntries(r *http.Request) (audit.Found, error) {
	query, err := c.auditQueryOf(r)
	if err != nil {
		return audit.Found{}, err
	}
	return c.findEntries(r, query)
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
	data := auditData{Search: auditSearchOf(r), Filtered: auditSearchOf(r) != view.AuditSearch{}, MaxExport: maxExport}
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
		e.At.In(zone).Format(time.RFC3339), inert(e.User), inert(e.Action), unlessZero(int64(e.Message)), inert(e.Subject),
		e.Address, string(e.Outcome), unlessZero(int64(e.LeftOut)),
	}
}

// auditExport streams a query as CSV, a batch at a time.
func (c *Console) auditExport(w http.ResponseWriter, r *http.Request) error {
	query, err := c.auditQueryOf(r)
	if err != nil {
		return err
	}
	query.Limit = exportBatch
	found, err := c.findEntries(r, query)
	if err != nil {
		return err
	}
	out := download(w, "audit")
	rows := [][]string{{"at", "user", "action", "message", "subject", "address", "outcome", "left_out"}}
	for written := exportBatch; err == nil; written += exportBatch {
		for _, e := range found.Entries {
			rows = append(rows, auditRow(e, c.zoneOf(r)))
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(exportBatchTime)) // else the server's own holds
		if err = out.WriteAll(rows); err != nil {
			break
		}
		if found.Before == "" || written >= maxExport {
			return nil
		}
		query.Before, rows = found.Before, rows[:0]
		found, err = c.findEntries(r, query)
	}
	c.Log.Warn("the export broke off", "cause", err)
	panic(http.ErrAbortHandler) // so that half a file does not pass for the whole
}
