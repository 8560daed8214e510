package console

import (
	"net/http"

	"github.com/pagerbridge/pagerbridge/internal/app/report"
)

type usageReport struct {
	report.Usage
	Ignored []string `json:"ignored,omitempty"`
}

type answersReport struct {
	report.Answers
	Ignored []string `json:"ignored,omitempty"`
}

func (c *Console) periodOf(r *http.Request) (period report.Period, ignored []string, err error) {
	var request report.Request
	ignored = parameters{"since": &request.Since, "until": &request.Until, "month": &request.Month}.read(r)
	period, err = request.Period(c.nowFor(r), c.Zone)
	return period, ignored, badQuery(err)
}

func (c *Console) usage(r *http.Request) (usageReport, error) {
	period, ignored, err := c.periodOf(r)
	if err != nil {
		return usageReport{}, err
	}
	usage, err := report.ReadUsage(r.Context(), c.Store, period, c.Zone)
	return usageReport{usage, ignored}, err
}

func (c *Console) answers(r *http.Request) (answersReport, error) {
	period, ignored, err := c.periodOf(r)
	if err != nil {
		return answersReport{}, err
	}
	answers, err := report.ReadAnswers(r.Context(), c.Store, period, c.Bridge.Directory().Domain())
	return answersReport{answers, ignored}, err
}

// asSheet answers with a report as CSV.
func asSheet[T interface{ Sheet() [][]string }](name string, read func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		report, err := read(r)
		if err == nil {
			_ = download(w, name).WriteAll(report.Sheet()) // it fails only if the caller has gone
		}
		return err
	}
}

func (c *Console) reportRoutes() []route {
	return []route{
		{"GET /reports", mayAudit, "", c.reportsPage},
		{"GET /api/reports/usage", mayAudit, "", api(c.usage)},
		{"GET /api/reports/answers", mayAudit, "", api(c.answers)},
		{"GET /reports/usage.csv", mayAudit, "export usage", asSheet("usage", c.usage)},
		{"GET /api/reports/usage.csv", mayAudit, "export usage", asSheet("usage", c.usage)},
		{"GET /reports/answers.csv", mayAudit, "export answers", asSheet("answers", c.answers)},
		{"GET /api/reports/answers.csv", mayAudit, "export answers", asSheet("answers", c.answers)},
	}
}
