package console

import (
	"encoding/csv"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const (
	maxExport = 100_000
	// exportBatch divides maxExport.
	exportBatch     = 500
	exportBatchTime = time.Minute
)

// formula finds where a spreadsheet could take text for a formula: at the start
// of a cell, and after what some of them split cells or rows on.
var formula = regexp.MustCompile(`(^|[;\t\r\n])([\p{Z}\x00-\x08\v\f\x0e-\x1f"]*[=+\-@＝＋－＠])`)

func inert(text string) string { return formula.ReplaceAllString(text, "$1'$2") }

// exportHeader names the columns. New ones go last, since spreadsheets find them by place.
func exportHeader() []string {
	return []string{
		"id", "received", "state", "recipient", "sender", "input", "ref", "priority", "replies", "unreached", "text",
		"answer", "answered_by", "answered_at",
	}
}

func exportRow(m view.MessageSummary) []string {
	var answeredAt string
	if !m.AnsweredAt.IsZero() {
		answeredAt = m.AnsweredAt.Format(time.RFC3339)
	}
	return []string{
		fmt.Sprint(m.ID), m.Received.Format(time.RFC3339), string(m.State), inert(m.Recipient), inert(m.Sender), inert(m.Input),
		inert(m.Ref), m.Priority.String(), fmt.Sprint(m.Replies), fmt.Sprint(m.Unreached), inert(m.Text),
		string(m.Answer), inert(m.AnsweredBy), answeredAt,
	}
}

// export streams a search as CSV, a batch at a time.
func (c *Console) export(w http.ResponseWriter, r *http.Request) error {
	filter, err := filterOf(r)
	if err != nil {
		return err
	}
	filter.Limit = exportBatch
	records, err := c.Bridge.Search(r.Context(), filter)
	if err != nil {
		return err
	}
	c.Log.Info("messages exported", "by", who(r))
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", time.Now().UTC().Format(`attachment; filename="messages-20060102T150405Z.csv"`))
	_, _ = io.WriteString(w, "\uFEFF") // without it, Excel does not read UTF-8
	out := csv.NewWriter(w)
	out.UseCRLF = true
	rows := [][]string{exportHeader()}
	for written := exportBatch; ; written += exportBatch {
		for _, m := range view.Summaries(records) {
			rows = append(rows, exportRow(m))
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(exportBatchTime)) // else the server's own holds
		if err = out.WriteAll(rows); err == nil {
			if len(records) < exportBatch || written >= maxExport {
				return nil
			}
			filter.Before, rows = records[len(records)-1].ID, rows[:0]
			records, err = c.Bridge.Search(r.Context(), filter)
		}
		if err != nil {
			c.Log.Warn("the export broke off", "cause", err)
			panic(http.ErrAbortHandler) // net/http's way to fail a download, so that half a file does not pass for the whole
		}
	}
}

func (c *Console) searchRoutes() []route {
	return []route{
		{"GET /messages", mayRead, "search", c.searchPage},
		{"GET /api/messages", mayRead, "search", api(c.search)},
		{"GET /messages.csv", mayAudit, "export", c.export},
		{"GET /api/messages.csv", mayAudit, "export", c.export},
	}
}
