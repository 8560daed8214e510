package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

func (f queueFlags) alarmsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "alarms",
		Short: "List the alarms that nobody has taken",
		Long: `List the alarms that are awaited, and those of the last day that are unanswered,
the most urgent first. Take one with 'queue acknowledge'.`,
		Example: "  pagerbridge queue alarms --json",
		Args:    cobra.NoArgs,
		RunE: run(func(cmd *cobra.Command, _ []string) error {
			return f.file.visitBridge(cmd, func(v visit) error {
				if err := v.audit(audit.Entry{Action: "view alarms"}); err != nil {
					return err
				}
				alarms, err := view.ReadAlarms(cmd.Context(), v.store, view.MaxAlarms)
				if err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, alarms)
				}
				return alarmsReport(alarms, v.clock).print(cmd)
			})
		}),
	}
}

func alarmsReport(alarms view.Alarms, c clock) *report {
	r := new(report)
	if alarms.AlarmCounts == (view.AlarmCounts{}) {
		r.line("No alarm is awaited or unanswered.")
		return r
	}
	r.row("NUMBER", c.heading("RECEIVED"), "ANSWER", "TO", "LAST PAGED", "TEXT")
	for _, a := range alarms.Listed {
		answer, last := string(a.Answer), ""
		if a.OneWay {
			answer += ", cannot reply"
		}
		if n := len(a.Paged); n > 0 {
			last = a.Paged[n-1].Name
		}
		r.row(fmt.Sprint(a.ID), c.stamp(a.Received), answer, shorten(a.Recipient, 24), shorten(last, 24), shorten(body(a.MessageSummary), 40))
	}
	if alarms.More > 0 {
		r.line("And %d more.", alarms.More)
	}
	return r
}
