package console

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/sheet"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const (
	maxExport = 100_000
	// exportBatch divides maxExport.
	exportBatch     = 500
	exportBatchTime = time.Minute
)

// download starts a CSV file that a browser saves under a name and the time.
func download(w http.ResponseWriter, name string) *csv.Writer {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-%s.csv"`, name, time.Now().UTC().Format("20060102T150405Z")))
	return sheet.NewWriter(w)
}

// exportHeader names the columns. New ones go last, since spreadsheets find them by place.
func exportHeader() []string {
	return []string{
		"id", "received", "state", "recipient", "sender", "input", "ref", "priority", "replies", "unreached", "text",
		"answer", "answered_by", "answered_at",
	}
}

func exportRow(m view.MessageSummary, zone *time.Location) []string {
	var answeredAt string
	if !m.AnsweredAt.IsZero() {
		answeredAt = m.AnsweredAt.In(zone).Format(time.RFC3339)
	}
	return []string{
		fmt.Sprint(m.ID), m.Received.In(zone).Format(time.RFC3339), string(m.State), sheet.Inert(m.Recipient), sheet.Inert(m.Sender), sheet.Inert(m.Input),
		sheet.Inert(m.Ref), m.Priority.String(), fmt.Sprint(m.Replies), fmt.Sprint(m.Unreached), sheet.Inert(m.Text),
		string(m.Answer), sheet.Inert(m.AnsweredBy), answeredAt,
	}
}

func (c *Console) export(w http.ResponseWriter, r *http.Request) error {
	filter, err := c.filterOf(r)
	if err != nil {
		return err
	}
	filter.Limit = exportBatch
	c.Log.Info("messages exported", "by", who(r))
	return c.stream(w, "messages", exportHeader(), func() (rows [][]string, more bool, err error) {
		records, err := c.Bridge.Search(r.Context(), filter)
		for _, m := range view.Summaries(records) {
			rows, filter.Before = append(rows, exportRow(m, c.zoneOf(r))), m.ID
		}
		return rows, len(records) == exportBatch, err
	})
}

// stream answers with a CSV file of at most maxExport rows, which it reads a batch at a time.
func (c *Console) stream(w http.ResponseWriter, name string, header []string, batch func() (rows [][]string, more bool, err error)) error {
	rows, more, err := batch()
	if err != nil {
		return err
	}
	out := download(w, name)
	rows = append([][]string{header}, rows...)
	for written := exportBatch; err == nil; written += exportBatch {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(exportBatchTime)) // else the server's own holds
		if err = out.WriteAll(rows); err != nil {
			break
		}
		if !more || written >= maxExport {
			return nil
		}
		rows, more, err = batch()
	}
	c.Log.Warn("the export broke off", "cause", err)
	panic(http.ErrAbortHandler) // net/http's way to fail a download, so that half a file does not pass for the whole
}

func (c *Console) searchRoutes() []route {
	return []route{
		{"GET /refused", mayRead, "view refusals", c.refusedPage},
		{"GET /api/refused", mayRead, "view refusals", api(c.refused)},
		{"GET /messages", mayRead, "search", c.searchPage},
		{"GET /api/messages", mayRead, "search", api(c.search)},
		{"GET /messages.csv", mayAudit, "export", c.export},
		{"GET /api/messages.csv", mayAudit, "export", c.export},
	}
}
