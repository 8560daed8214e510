package cli

import (
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/optout"
)

func (f queueFlags) optOutsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "opt-outs [PREFIX]",
		Short:   "List the phones that have sent STOP, and get no pages",
		Long:    "List the phones that have sent STOP, and get no pages. PREFIX is the start of a number.",
		Example: "  pagerbridge queue opt-outs\n  pagerbridge queue opt-outs 1202555",
		Args:    cobra.MaximumNArgs(1),
		RunE: run(func(cmd *cobra.Command, args []string) error {
			return f.file.visitBridge(cmd, func(v visit) error {
				list, err := optout.Find(cmd.Context(), v.store, strings.Join(args, ""))
				if err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, list)
				}
				return optOutsReport(list, v.clock).print(cmd)
			})
		}),
	}
}

func optOutsReport(list optout.List, c clock) *report {
	r := new(report)
	if len(list.Phones) == 0 {
		r.line("No opted-out phones match.")
		return r
	}
	r.row("PHONE", c.heading("SINCE"))
	for _, phone := range list.Phones {
		r.row(phone.Address, c.stamp(phone.Since))
	}
	if list.More {
		r.line("There are more: give the start of a number.")
	}
	return r
}

func (f queueFlags) liftCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "lift PHONE",
		Short: "Send pages again to a phone that has opted out",
		Long: `Send pages again to a phone that has opted out. Do this only if its owner has asked.
The log line that says who did it goes to standard error.`,
		Example: "  pagerbridge queue lift 12025550123",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(cmd *cobra.Command, args []string) error {
			return f.file.visitBridge(cmd, func(v visit) error {
				var lifted optout.Lifted
				err := v.change(audit.Entry{Action: "lift opt-out", Subject: args[0]}, func() (err error) {
					lifted, err = optout.Lift(v.ctx, v.store, args[0], operator(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
					return err
				})
				if err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, lifted)
				}
				var r report
				r.line("%s gets pages again.", lifted.Address)
				return r.print(cmd)
			})
		}),
	}
}
