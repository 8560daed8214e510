package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	reports "github.com/pagerbridge/pagerbridge/internal/app/report"
	"github.com/pagerbridge/pagerbridge/internal/app/sheet"
)

// reportFlags are those that both reports share.
type reportFlags struct {
	file      *configFlag
	json, csv *bool
	request   *reports.Request
}

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report",
		Short: "Report usage by account, or how alarms were answered",
		Long: `Report usage by account, or how alarms were answered. The totals include messages
that have been erased, and count each in the quarter of an hour in which it was received.`,
		Example: "  pagerbridge report usage --month 2026-03 --csv\n  pagerbridge report answers --since 7d",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return errors.New("report needs a command: usage or answers") },
	}
	flags := cmd.PersistentFlags()
	f := reportFlags{addConfigFlag(cmd), addJSONFlag(cmd), flags.Bool("csv", false, "print CSV"), new(reports.Request)}
	flags.StringVar(&f.request.Month, "month", "", "only this `MONTH` in time_zone, such as 2026-03")
	flags.StringVar(&f.request.Since, "since", "", sinceUsage)
	flags.StringVar(&f.request.Until, "until", "", untilUsage)
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.AddCommand(
		oneReport(f, "usage", "Count messages, parts and failures by account and month", usageReport,
			func(v visit, period reports.Period) (reports.Usage, error) {
				return reports.ReadUsage(v.ctx, v.store, period, v.clock.zone)
			}),
		oneReport(f, "answers", "Count accepted and unanswered alarms by recipient, with the time to accept", answersReport,
			func(v visit, period reports.Period) (reports.Answers, error) {
				return reports.ReadAnswers(v.ctx, v.store, period, v.bridge.Directory().Domain())
			}))
	return cmd
}

func oneReport[T interface{ Sheet() [][]string }](f reportFlags, name, short string, describe func(T) *report, read func(visit, reports.Period) (T, error)) *cobra.Command {
	readPeriod := func(now time.Time) (reports.Period, error) { return f.request.Period(now, now.Location()) }
	return &cobra.Command{
		Use:     name,
		Short:   short,
		Example: "  pagerbridge report " + name + " --month 2026-03",
		Args:    cobra.NoArgs,
		RunE: run(func(cmd *cobra.Command, _ []string) error {
			return visitWith(cmd, f.file, readPeriod, func(v visit, period reports.Period) error {
				switch made, err := read(v, period); {
				case err != nil:
					return err
				case *f.json:
					return printJSON(cmd, made)
				case *f.csv:
					if err := v.audit(audit.Entry{Action: "export " + name}); err != nil {
						return err
					}
					return sheet.NewWriter(cmd.OutOrStdout()).WriteAll(made.Sheet())
				default:
					return describe(made).print(cmd)
				}
			})
		}),
	}
}

func usageReport(usage reports.Usage) *report {
	r := new(report)
	if len(usage.Accounts) == 0 {
		r.line("No messages were received in this period.")
		return r
	}
	row := func(month, account string, c reports.Counts) {
		r.row(month, account, fmt.Sprint(c.Messages), fmt.Sprint(c.Parts), fmt.Sprint(c.Failed))
	}
	r.row("MONTH ("+usage.TimeZone+")", "ACCOUNT", "MESSAGES", "PARTS", "FAILED")
	for _, month := range usage.Months {
		for _, a := range month.Accounts {
			row(month.Month, cmp.Or(a.Account, "(none)"), a.Counts)
		}
	}
	row("Total", "", usage.Counts)
	return r
}

func answersReport(answers reports.Answers) *report {
	r := new(report)
	if len(answers.Recipients) == 0 {
		r.line("No alarms were received in this period.")
		return r
	}
	r.row("RECIPIENT", "ALARMS", "ACCEPTED", "UNANSWERED", "CLEARED", "AWAITED", "MEDIAN (s)", "90% WITHIN (s)")
	for _, a := range answers.Recipients {
		r.row(a.Recipient, fmt.Sprint(a.Alarms), fmt.Sprint(a.Accepted), fmt.Sprint(a.Unanswered), fmt.Sprint(a.Cleared), fmt.Sprint(a.Awaited),
			a.Median.String(), a.P90.String())
	}
	return r
}
