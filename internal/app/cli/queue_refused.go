package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

func (f queueFlags) refusedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "refused",
		Short:   "List the submissions that were turned away, and why",
		Example: "  pagerbridge queue refused --input web --since 2h",
		Args:    cobra.NoArgs,
	}
	search, flags := new(view.RefusedSearch), cmd.Flags()
	flags.StringVar(&search.Input, "input", "", "only those on the input `NAME`")
	flags.StringVar(&search.Sender, "sender", "", "only those from `NAME`")
	flags.StringVar(&search.Recipient, "recipient", "", "only those to `NAME`")
	flags.StringVar(&search.Since, "since", "", sinceUsage)
	flags.StringVar(&search.Until, "until", "", untilUsage)
	flags.StringVar(&search.Limit, "limit", "100", fmt.Sprintf("list at most `N`, up to %d", view.MaxLimit))
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		return visitWith(cmd, f.file, search.Query, func(v visit, query view.RefusedQuery) error {
			if err := v.audit(audit.Entry{Action: "view refusals"}); err != nil {
				return err
			}
			list, err := view.ReadRefused(cmd.Context(), v.store, query)
			if err != nil {
				return err
			}
			if *f.json {
				return printJSON(cmd, list)
			}
			return refusedReport(list, v.clock).print(cmd)
		})
	})
	return cmd
}

func refusedReport(list view.Refused, c clock) *report {
	r := new(report)
	if len(list.Entries) == 0 {
		r.line("No refused submissions match.")
		return r
	}
	r.row(c.heading("LATEST"), "TIMES", "INPUT", "FROM", "TO", "REASON")
	for _, e := range list.Entries {
		if e.Various {
			e.Sender, e.Recipient = "(various)", "(various)"
		}
		r.row(c.stamp(e.At), fmt.Sprint(e.Count), e.Input, shorten(e.Sender, 24), shorten(e.Recipient, 24), joinSome(": ", string(e.Cause), e.Reason))
	}
	if list.More > 0 {
		r.line("And %d more.", list.More)
	}
	return r
}
