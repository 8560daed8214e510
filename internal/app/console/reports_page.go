package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/report"
)

const (
	// chartMonths is how many the chart has room for, and the page's period unless it is given one.
	chartMonths = 12
	// mostRows is how many accounts or recipients the page lists. The CSV has all.
	mostRows = 200
)

type reportsData struct {
	Times                []timeField
	ThisMonth, LastMonth string
	UsageCSV, AnswersCSV string

	Usage report.Usage
	// Top is the height of the chart, which has the last of the months.
	Top          int
	Months       []monthColumn
	Accounts     []accountRow
	MoreAccounts int

	Recipients     []recipientRow
	MoreRecipients int
}

type monthColumn struct {
	report.Month
	Name, Year string
	Bar        bar
}

// The rows' widths are percentages of the longest bar.
type accountRow struct {
	report.Account
	Width int
}

type recipientRow struct {
	report.Recipient
	MedianWait, P90Wait   time.Duration
	MedianWidth, P90Width int
}

func (c *Console) reportsPage(w http.ResponseWriter, r *http.Request) error {
	now := time.Now().In(c.Zone)
	data := reportsData{Times: c.timeFields(r), ThisMonth: now.Format("2006-01"), LastMonth: report.MonthStart(now, -1).Format("2006-01")}
	period, _, err := c.periodOf(r)
	if r.URL.RawQuery == "" {
		period.Since = report.MonthStart(now, 1-chartMonths)
	}
	if err == nil {
		err = c.fillReports(r, &data, period)
	}
	p := page{Template: "reports", Title: "Reports", Data: data}
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	return c.render(w, r, p)
}

func (c *Console) fillReports(r *http.Request, data *reportsData, period report.Period) error {
	data.Times[0].At, data.Times[1].At = period.Since, period.Until
	query := url.Values{}
	for _, field := range data.Times {
		if !field.At.IsZero() {
			query.Set(field.Name, field.At.In(c.Zone).Format(time.RFC3339))
		}
	}
	data.UsageCSV, data.AnswersCSV = "/reports/usage.csv?"+query.Encode(), "/reports/answers.csv?"+query.Encode()

	var answers report.Answers
	both, ctx := errgroup.WithContext(r.Context())
	both.Go(func() (err error) {
		data.Usage, err = report.ReadUsage(ctx, c.Store, period, c.Zone)
		return err
	})
	both.Go(func() (err error) {
		answers, err = report.ReadAnswers(ctx, c.Store, period, c.Bridge.Directory().Domain())
		return err
	})
	if err := both.Wait(); err != nil {
		return err
	}
	data.Top, data.Months = monthColumns(data.Usage.Months)
	data.Accounts = accountRows(data.Usage.Accounts)
	data.Recipients = recipientRows(answers.Recipients)
	data.MoreAccounts, data.MoreRecipients = len(data.Usage.Accounts)-len(data.Accounts), len(answers.Recipients)-len(data.Recipients)
	return nil
}

// monthColumns draws the months as the overview draws its minutes.
func monthColumns(months []report.Month) (top int, columns []monthColumn) {
	months = months[max(len(months)-chartMonths, 0):]
	counts := make([]bridge.Minute, len(months))
	for i, m := range months {
		counts[i] = bridge.Minute{Sent: m.Messages - m.Failed, Lost: m.Failed}
	}
	drawn := newChart(counts)
	for i, m := range months {
		start, _ := time.Parse("2006-01", m.Month) // the report wrote it
		column := monthColumn{Month: m, Name: start.Format("Jan"), Bar: drawn.Bars[i]}
		if i == 0 || start.Month() == time.January {
			column.Year = start.Format("2006")
		}
		columns = append(columns, column)
	}
	return drawn.Top, columns
}

// accountRows has the busiest first.
func accountRows(accounts []report.Account) (rows []accountRow) {
	accounts = slices.SortedStableFunc(slices.Values(accounts), func(a, b report.Account) int { return cmp.Compare(b.Messages, a.Messages) })
	for _, a := range accounts[:min(len(accounts), mostRows)] {
		rows = append(rows, accountRow{a, barWidth(a.Messages, accounts[0].Messages)})
	}
	return rows
}

// recipientRows has those first that left the most alarms unanswered.
func recipientRows(recipients []report.Recipient) (rows []recipientRow) {
	recipients = slices.SortedStableFunc(slices.Values(recipients), func(a, b report.Recipient) int {
		return cmp.Or(cmp.Compare(b.Unanswered, a.Unanswered), cmp.Compare(b.Alarms, a.Alarms))
	})
	var longest time.Duration
	for _, r := range recipients[:min(len(recipients), mostRows)] {
		row := recipientRow{Recipient: r}
		if r.Accepted > 0 {
			row.MedianWait, row.P90Wait = r.Median.Duration(), r.P90.Duration()
		}
		rows, longest = append(rows, row), max(longest, row.P90Wait)
	}
	for i := range rows {
		rows[i].MedianWidth, rows[i].P90Width = barWidth(rows[i].MedianWait, longest), barWidth(rows[i].P90Wait, longest)
	}
	return rows
}

// barWidth keeps anything above zero visible.
func barWidth[T int | time.Duration](value, longest T) int {
	if value <= 0 {
		return 0
	}
	return max(int(100*float64(value)/float64(longest)), 1)
}
