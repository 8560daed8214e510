package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

// audited puts what a command is about to show in the audit log.
func audited(ctx context.Context, s bridge.Store, entry audit.Entry) error {
	return auditedChange(ctx, s, entry, func() error { return nil })
}

// auditedChange makes a change once it is in the audit log, and adds why if it was not made.
func auditedChange(ctx context.Context, s bridge.Store, entry audit.Entry, change func() error) error {
	entry.User, entry.Address = systemUser(), audit.CommandLine
	begun, err := audit.Begin(ctx, s, entry)
	if err != nil {
		return fmt.Errorf("nothing was shown or done, since the audit log cannot be written: %w", err)
	}
	err = change()
	if unrecorded := begun.Finish(ctx, 0, outcomeOf(err)); unrecorded != nil {
		return errors.Join(err, fmt.Errorf("the audit log does not show that this failed: %w", unrecorded))
	}
	return err
}

func outcomeOf(err error) audit.Outcome {
	_, byBridge := errors.AsType[*bridge.Refusal](err)
	_, byRoster := errors.AsType[*roster.Refusal](err)
	_, misused := errors.AsType[misuse](err)
	switch {
	case err == nil:
		return ""
	case byBridge, byRoster, misused, errors.Is(err, bridge.ErrNotFound):
		return audit.Refused
	}
	return audit.Failed
}

// systemUser is the account that runs the command. Under sudo that is shared, so
// the one that sudo names goes in front. Anybody can set that, so it never stands alone.
func systemUser() string {
	name := fmt.Sprint("uid ", os.Getuid())
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	if person := os.Getenv("SUDO_USER"); person != "" && person != name {
		return fmt.Sprintf("%.32s as %s", person, name)
	}
	return name
}

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "List who looked at pages and who changed what, newest first",
		Example: `  pagerbridge audit --message 42
  pagerbridge audit --user kim --since 7d --json`,
		Args: cobra.NoArgs,
	}
	file, asJSON := addConfigFlag(cmd), addJSONFlag(cmd)
	search, flags := new(view.AuditSearch), cmd.Flags()
	flags.StringVar(&search.User, "user", "", "only what `NAME` did")
	flags.StringVar(&search.Message, "message", "", "only what was done with the message of this `NUMBER`")
	flags.StringVar(&search.Since, "since", "", sinceUsage)
	flags.StringVar(&search.Until, "until", "", untilUsage)
	flags.StringVar(&search.Before, "before", "", "continue a listing at the `PLACE` that it gave")
	flags.StringVar(&search.Limit, "limit", "100", fmt.Sprintf("list at most `N`, up to %d", view.MaxLimit))
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		return visitWith(cmd, file, search.Query, func(v visit, query audit.Query) error {
			switch found, err := audit.Find(v.ctx, v.store, query); {
			case errors.Is(err, audit.ErrBefore):
				return misuse{fmt.Errorf("--%w", err)}
			case err != nil:
				return err
			case *asJSON:
				return printJSON(cmd, found)
			default:
				return auditReport(found, v.clock).print(cmd)
			}
		})
	})
	return cmd
}

func auditReport(found audit.Found, c clock) *report {
	r := new(report)
	if len(found.Entries) == 0 {
		r.line("No entry matches.")
		return r
	}
	r.row(c.heading("TIME"), "USER", "ACTION", "OF", "FROM", "OUTCOME")
	for _, e := range found.Entries {
		of, outcome := e.Subject, string(e.Outcome)
		if e.Message != 0 {
			of = fmt.Sprint("message ", e.Message)
		}
		if e.LeftOut > 0 {
			outcome += fmt.Sprintf(", and %d more before it", e.LeftOut)
		}
		r.row(c.stamp(e.At), e.User, e.Action, of, e.Address, outcome)
	}
	if found.Before != "" {
		r.line("There are more: add --before %s", found.Before)
	}
	return r
}
