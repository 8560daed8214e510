package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// queueFlags are those that all the queue commands share.
type queueFlags struct {
	file *configFlag
	json *bool
}

func queueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "queue",
		Short: "Look at messages, alarms, refusals, links and opt-outs, and act on them",
		Long: `Look at messages, alarms, refusals, links and opt-outs, and act on them. These commands
work on the store, whether or not the bridge is serving. A serving bridge notices within a second.`,
		Example: "  pagerbridge queue list --state failed\n  pagerbridge queue show 42",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return errors.New("queue needs a command, such as list") },
	}
	f := queueFlags{addConfigFlag(cmd), addJSONFlag(cmd)}
	cmd.AddCommand(f.listCommand(), f.showCommand(), f.alarmsCommand(), f.refusedCommand(), f.linksCommand(), f.optOutsCommand(), f.liftCommand(),
		f.actionCommand("retry", "Retried", "Send again what failed, expired or was cancelled of a message", (*bridge.Bridge).Retry),
		f.actionCommand("cancel", "Cancelled", "Call off what has not been sent of a message", (*bridge.Bridge).Cancel),
		f.actionCommand("acknowledge", "Acknowledged", "Take an alarm that is awaited or unanswered, and stop its escalation", (*bridge.Bridge).Acknowledge),
		f.pauseCommand("pause", "Paused", "Stop sending on a link, so that its pages wait or fail over", true),
		f.pauseCommand("resume", "Resumed", "Send on a paused link again", false))
	return cmd
}

// operator names who is acting, for the timeline.
func operator() string { return systemUser() + " at the command line" }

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
			return f.file.visitBridge(cmd, func(v visit) error {
				r, err := find(v.ctx, v.bridge, args[0])
				if err != nil {
					return err
				}
				if err := v.audit(audit.Entry{Action: "view", Message: r.ID}); err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, view.Message(r))
				}
				return messageReport(view.Message(r), v.clock).print(cmd)
			})
		}),
	}
}

type action func(b *bridge.Bridge, ctx context.Context, id bridge.ID, who string) error

func (f queueFlags) actionCommand(verb, done, short string, act action) *cobra.Command {
	actOn := func(cmd *cobra.Command, v visit, name string) error {
		r, err := find(v.ctx, v.bridge, name)
		if err != nil {
			return err
		}
		err = v.change(audit.Entry{Action: verb, Message: r.ID}, func() error { return act(v.bridge, v.ctx, r.ID, operator()) })
		if err != nil {
			return err
		}
		if !*f.json {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s message %d.\n", done, r.ID)
			return err
		}
		if r, err = v.bridge.Record(cmd.Context(), r.ID); err != nil {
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
			return f.file.visitBridge(cmd, func(v visit) (err error) {
				for _, name := range names {
					err = errors.Join(err, actOn(cmd, v, name))
				}
				return err
			})
		}),
	}
}
