package cli

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

func forwardCommand() *cobra.Command {
	cmd, f := parentCommand("forward", "Send somebody's pages to somebody else for a time",
		"  pagerbridge forward set dr-lee dr-patel --until 8h\n  pagerbridge forward show")
	cmd.AddCommand(f.setForwardCommand(), &cobra.Command{
		Use:     "show",
		Short:   "List the forwards that have not ended",
		Example: "  pagerbridge forward show",
		Args:    cobra.NoArgs,
		RunE:    onRoster(f, "", showForwards),
	}, &cobra.Command{
		Use:               "end NAME",
		Short:             "End a forward now",
		Example:           "  pagerbridge forward end dr-lee",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: firstArgument(f.file.completeNames),
		RunE: onRoster(f, "end forward", func(ctx context.Context, r *roster.Roster, args []string) (directory.Forward, *report, error) {
			ended, err := r.DeleteForward(ctx, args[0])
			return ended, said("%s is no longer forwarded to %s.", ended.Name, ended.To), err
		}),
	})
	return cmd
}

func showForwards(_ context.Context, r *roster.Roster, _ []string) ([]directory.Forward, *report, error) {
	forwards := r.Directory().Forwards(time.Now())
	if len(forwards) == 0 {
		return forwards, said("Nobody is forwarded."), nil
	}
	out := new(report)
	out.row("NAME", "TO", "FROM", "UNTIL", "SET BY")
	for _, f := range forwards {
		out.row(f.Name, f.To, local(f.From, zoneOf(r)), local(f.Until, zoneOf(r)), f.By)
	}
	return forwards, out, nil
}

func (f rosterFlags) setForwardCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "set NAME TO --until TIME",
		Short:             "Forward a name or a number, in place of any forward that it has",
		Example:           "  pagerbridge forward set dr-lee dr-patel --until 8h\n  pagerbridge forward set 5551001 cardiology --from 19:00 --until 07:00",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: f.file.completeNames,
	}
	from := cmd.Flags().String("from", "", "start at this `TIME`, and not now")
	until := cmd.Flags().String("until", "", "end at this `TIME`, "+timeForms)
	cobra.CheckErr(cmd.MarkFlagRequired("until"))
	cmd.RunE = onRoster(f, "forward", func(ctx context.Context, r *roster.Roster, args []string) (set directory.Forward, _ *report, err error) {
		asked, zone := directory.Forward{Name: args[0], To: args[1]}, zoneOf(r)
		if asked.From, err = flagTime("from", *from, time.Now(), zone); err != nil {
			return set, nil, err
		}
		if asked.Until, err = flagTime("until", *until, cmp.Or(asked.From, time.Now()), zone); err != nil {
			return set, nil, err
		}
		set, err = r.PutForward(ctx, asked, roster.Author{Name: operator()})
		return set, said("%s is forwarded to %s from %s until %s.", set.Name, set.To, local(set.From, zone), local(set.Until, zone)), err
	})
	return cmd
}
