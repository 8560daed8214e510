package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const (
	sinceUsage = "only from this `TIME` on: 90m, 7d, \"2026-03-01 14:30\" in time_zone, or RFC 3339"
	untilUsage = "only up to this `TIME`"
	// listTime is how long a list goes on scanning.
	listTime = 10 * time.Second
)

func (f queueFlags) listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List or search messages, newest first",
		Example: `  pagerbridge queue list --state queued
  pagerbridge queue list --text "bed 4" --answer unanswered
  pagerbridge queue list --recipient icu-charge --since 2h --json`,
		Args: cobra.NoArgs,
	}
	search := addSearchFlags(cmd)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("recipient", f.file.completeNames))
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		return visitWith(cmd, f.file, search.Filter, func(v visit, filter bridge.Filter) error {
			if err := v.audit(audit.Entry{Action: "search", Subject: search.Fields()}); err != nil {
				return err
			}
			found, err := scanFor(cmd.Context(), v.bridge, filter, listTime)
			if err != nil {
				return err
			}
			if !*f.json {
				return listReport(found, v.clock).print(cmd)
			}
			if !found.Reached.IsZero() {
				cmd.PrintErrln(howFar(found, v.clock))
			}
			return printJSON(cmd, view.Summaries(found.Records))
		})
	})
	return cmd
}

func addSearchFlags(cmd *cobra.Command) *view.Search {
	search, flags := new(view.Search), cmd.Flags()
	flags.StringVar(&search.Text, "text", "", "only those whose text has these `WORDS`, in any letter case")
	flags.StringVar(&search.State, "state", "", fmt.Sprintf("only those in a `STATE`: one of %s", view.States()))
	flags.StringVar(&search.Answer, "answer", "", fmt.Sprintf("only the alarms with an `ANSWER`: one of %s", view.Answers()))
	flags.StringVar(&search.Recipient, "recipient", "", "only those that paged `NAME`, also through a group or an escalation")
	flags.StringVar(&search.Sender, "sender", "", "only those from `NAME`")
	flags.StringVar(&search.Account, "account", "", "only those of the account `NAME`")
	flags.StringVar(&search.Ref, "ref", "", "only those with this number, tracking number or sender's `ID`")
	flags.StringVar(&search.Since, "since", "", sinceUsage)
	flags.StringVar(&search.Until, "until", "", untilUsage)
	flags.StringVar(&search.Before, "before", "", "continue below the message with this `NUMBER`")
	flags.StringVar(&search.Limit, "limit", "50", fmt.Sprintf("list at most `N`, up to %d", view.MaxLimit))
	offer(cmd, "state", asWords(view.States())...)
	offer(cmd, "answer", asWords(view.Answers())...)
	return search
}

func asWords[T ~string](values []T) (words []string) {
	for _, value := range values {
		words = append(words, string(value))
	}
	return words
}

// scanFor continues a search until it is over, or has taken too long.
func scanFor(ctx context.Context, b *bridge.Bridge, filter bridge.Filter, limit time.Duration) (bridge.Findings, error) {
	var records []*bridge.Record
	for began := time.Now(); ; {
		found, err := b.Scan(ctx, filter)
		records = append(records, found.Records...)
		if err != nil || found.Reached.IsZero() || time.Since(began) >= limit {
			found.Records = records
			return found, err
		}
		filter.Before, filter.Limit = found.Before, filter.Limit-len(found.Records)
	}
}

func howFar(found bridge.Findings, c clock) string {
	return fmt.Sprintf("Searched back to %s only. To go further, add --before %d.", c.stamp(found.Reached), found.Before)
}

func listReport(found bridge.Findings, c clock) *report {
	r := new(report)
	if len(found.Records) > 0 {
		r.row("NUMBER", c.heading("RECEIVED"), "STATE", "FROM", "TO", "TEXT")
	}
	for _, m := range view.Summaries(found.Records) {
		r.row(fmt.Sprint(m.ID), c.stamp(m.Received), standing(m), shorten(m.Sender, 24), shorten(m.Recipient, 24), shorten(body(m), 40))
	}
	switch {
	case !found.Reached.IsZero():
		r.row(howFar(found, c))
	case found.Before != 0:
		r.line("For older ones, add --before %d.", found.Before)
	case len(found.Records) == 0:
		r.line("No messages match.")
	}
	return r
}
