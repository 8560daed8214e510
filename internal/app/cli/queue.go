package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/user"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// queueFlags are those that all the queue commands share.
type queueFlags struct {
	file *configFlag
	json *bool
}

func queueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "queue",
		Short: "Look at messages, alarms, links and opt-outs, and act on them",
		Long: `Look at messages, alarms, links and opt-outs, and act on them. These commands work on the
store, whether or not the bridge is serving. A serving bridge notices within a second.`,
		Example: "  pagerbridge queue list --state failed\n  pagerbridge queue show 42",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return errors.New("queue needs a command, such as list") },
	}
	f := queueFlags{addConfigFlag(cmd), addJSONFlag(cmd)}
	cmd.AddCommand(f.listCommand(), f.showCommand(), f.alarmsCommand(), f.linksCommand(), f.optOutsCommand(), f.liftCommand(),
		f.actionCommand("retry", "Retried", "Send again what failed, expired or was cancelled of a message", (*bridge.Bridge).Retry),
		f.actionCommand("cancel", "Cancelled", "Call off what has not been sent of a message", (*bridge.Bridge).Cancel),
		f.actionCommand("acknowledge", "Acknowledged", "Take an alarm that is awaited or unanswered, and stop its escalation", (*bridge.Bridge).Acknowledge),
		f.pauseCommand("pause", "Paused", "Stop sending on a link, so that its pages wait or fail over", true),
		f.pauseCommand("resume", "Resumed", "Send on a paused link again", false))
	return cmd
}

// visit gives work a bridge that is not run, and so sends nothing itself.
func (f queueFlags) visit(cmd *cobra.Command, work func(*bridge.Bridge) error) error {
	return f.file.visit(cmd, func(config *configs.Config, s store.Store) error {
		return work(bridge.New(s, config.Directory, slog.New(slog.DiscardHandler)))
	})
}

// operator names who is acting, for the timeline.
func operator() string {
	if u, err := user.Current(); err == nil {
		return u.Username + " at the command line"
	}
	return "the command line"
}

func (f queueFlags) listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List messages, newest first",
		Example: `  pagerbridge queue list --state queued
  pagerbridge queue list --recipient icu-charge --since 2h --json`,
		Args: cobra.NoArgs,
	}
	var search view.Search
	flags := cmd.Flags()
	flags.StringVar(&search.State, "state", "", fmt.Sprintf("only those in a `STATE`: one of %s", view.States()))
	flags.StringVar(&search.Recipient, "recipient", "", "only those to `NAME`")
	flags.StringVar(&search.Sender, "sender", "", "only those from `NAME`")
	flags.StringVar(&search.Ref, "ref", "", "only those with this number, tracking number or sender's `ID`")
	flags.StringVar(&search.Since, "since", "", "only those from this `TIME` on: 90m, 7d, \"2026-03-01 14:30\" (UTC) or RFC 3339")
	flags.StringVar(&search.Until, "until", "", "only those up to this `TIME`")
	flags.StringVar(&search.Before, "before", "", "continue below the message with this `NUMBER`")
	flags.StringVar(&search.Limit, "limit", "50", fmt.Sprintf("list at most `N`, up to %d", view.MaxLimit))
	var states []string
	for _, state := range view.States() {
		states = append(states, string(state))
	}
	offer(cmd, "state", states...)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("recipient", f.file.completeNames))
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		filter, err := search.Filter(time.Now())
		if err != nil {
			return misuse{fmt.Errorf("--%w", err)}
		}
		return f.visit(cmd, func(b *bridge.Bridge) error {
			records, err := b.Search(cmd.Context(), filter)
			if err != nil {
				return err
			}
			if *f.json {
				return printJSON(cmd, view.Summaries(records))
			}
			return listReport(view.Summaries(records), filter.Limit).print(cmd)
		})
	})
	return cmd
}

// find returns the message with a number or a tracking number. A sender's own
// id will not do, since several messages may share it.
func find(ctx context.Context, b *bridge.Bridge, name string) (*bridge.Record, error) {
	if number, err := strconv.ParseInt(strings.TrimPrefix(name, "#"), 10, 64); err == nil {
		if r, err := b.Record(ctx, bridge.ID(number)); !errors.Is(err, bridge.ErrNotFound) {
			return r, err
		}
	}
	records, err := b.Search(ctx, bridge.Filter{Ref: name, Limit: view.MaxLimit})
	if err != nil {
		return nil, err
	}
	for _, r := range records {
		if r.Tracking() == name {
			return r, nil
		}
	}
	return nil, fmt.Errorf("no message has the number or tracking number %q", name)
}

func (f queueFlags) showCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "show MESSAGE",
		Short:   "Show a message, its deliveries and its timeline",
		Long:    "Show a message, its deliveries and its timeline. MESSAGE is its number or its tracking number.",
		Example: "  pagerbridge queue show 42",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(cmd *cobra.Command, args []string) error {
			return f.visit(cmd, func(b *bridge.Bridge) error {
				r, err := find(cmd.Context(), b, args[0])
				if err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, view.Message(r))
				}
				return messageReport(view.Message(r)).print(cmd)
			})
		}),
	}
}

type action func(b *bridge.Bridge, ctx context.Context, id bridge.ID, who string) error

func (f queueFlags) actionCommand(verb, done, short string, act action) *cobra.Command {
	actOn := func(cmd *cobra.Command, b *bridge.Bridge, name string) error {
		r, err := find(cmd.Context(), b, name)
		if err != nil {
			return err
		}
		if err := act(b, cmd.Context(), r.ID, operator()); err != nil {
			return err
		}
		if !*f.json {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s message %d.\n", done, r.ID)
			return err
		}
		if r, err = b.Record(cmd.Context(), r.ID); err != nil {
			return err
		}
		return printJSON(cmd, view.Message(r))
	}
	return &cobra.Command{
		Use:     verb + " MESSAGE...",
		Short:   short,
		Long:    short + ". Each MESSAGE is a number or a tracking number.",
		Example: "  pagerbridge queue " + verb + " 42 43",
		Args:    cobra.MinimumNArgs(1),
		RunE: run(func(cmd *cobra.Command, names []string) error {
			return f.visit(cmd, func(b *bridge.Bridge) (err error) {
				for _, name := range names {
					err = errors.Join(err, actOn(cmd, b, name))
				}
				return err
			})
		}),
	}
}
