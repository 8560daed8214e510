package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// audited puts what a command is about to show or do in the audit log.
func audited(ctx context.Context, s bridge.Store, entry audit.Entry) error {
	entry.User, entry.Address = systemUser(), audit.CommandLine
	if err := audit.Record(ctx, s, entry); err != nil {
		return fmt.Errorf("nothing was shown or done, since the audit log cannot be written: %w", err)
	}
	return nil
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
	var search view.AuditSearch
	flags := cmd.Flags()
	flags.StringVar(&search.User, "user", "", "only what `NAME` did")
	flags.StringVar(&search.Message, "message", "", "only what was done with the message of this `NUMBER`")
	flags.StringVar(&search.Since, "since", "", "only from this `TIME` on: 90m, 7d, \"2026-03-01 14:30\" (UTC) or RFC 3339")
	flags.StringVar(&search.Until, "until", "", "only up to this `TIME`")
	flags.StringVar(&search.Before, "before", "", "continue a listing at the `PLACE` that it gave")
	flags.StringVar(&search.Limit, "limit", "100", fmt.Sprintf("list at most `N`, up to %d", view.MaxLimit))
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		query, err := search.Query(time.Now().UTC())
		if err != nil {
			return misuse{fmt.Errorf("--%w", err)}
		}
		return file.visit(cmd, func(_ *configs.Config, s store.Store) error {
			switch found, err := audit.Find(cmd.Context(), s, query); {
			case errors.Is(err, audit.ErrBefore):
				return misuse{fmt.Errorf("--%w", err)}
			case err != nil:
				return err
			case *asJSON:
				return printJSON(cmd, found)
			default:
				return auditReport(found).print(cmd)
			}
		})
	})
	return cmd
}

func auditReport(found audit.Found) *report {
	r := new(report)
	if len(found.Entries) == 0 {
		r.line("No entry matches.")
		return r
	}
	r.row("TIME (UTC)", "USER", "ACTION", "OF", "FROM", "OUTCOME")
	for _, e := range found.Entries {
		of, outcome := e.Subject, string(e.Outcome)
		if e.Message != 0 {
			of = fmt.Sprint("message ", e.Message)
		}
		if e.LeftOut > 0 {
			outcome += fmt.Sprintf(", and %d more before it", e.LeftOut)
		}
		r.row(e.At.Format(time.DateTime), e.User, e.Action, of, e.Address, outcome)
	}
	if found.Before != "" {
		r.line("There are more: add --before %s", found.Before)
	}
	return r
}
