package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

// A nameList is what directory prints.
type nameList struct {
	Names     []string          `json:"names"`
	More      bool              `json:"more"`
	Conflicts []roster.Conflict `json:"conflicts"`
}

func directoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "directory [TEXT]",
		Short: "List subscribers, groups and schedules",
		Long: `List the subscribers, groups and schedules that have TEXT in their name or in a device's
address. Then list whatever in the store the configuration's files disagree with.`,
		Example: "  pagerbridge directory\n  pagerbridge directory icu",
		Args:    cobra.MaximumNArgs(1),
	}
	f := rosterFlags{addConfigFlag(cmd), addJSONFlag(cmd)}
	limit := cmd.Flags().Uint32("limit", 1000, "list at most `N` names")
	cmd.RunE = onRoster(f, "", func(_ context.Context, r *roster.Roster, args []string) (nameList, *report, error) {
		d, most, out := r.Directory(), int(*limit), new(report)
		found := d.Names(strings.Join(args, ""), most+1)
		list := nameList{Names: append([]string{}, found[:min(len(found), most)]...), More: len(found) > most, Conflicts: r.Conflicts()}
		out.row("NAME", "KIND", "KEPT IN", "")
		for _, name := range list.Names {
			kept, note := "the store", ""
			if d.InFiles(name) {
				kept = "a file"
			} else if d.IsSuspended(name) {
				note = "suspended"
			}
			out.row(name, d.Kind(name), kept, note)
		}
		if list.More {
			out.line("There are more: give some TEXT, or a higher --limit.")
		}
		for _, c := range list.Conflicts {
			out.line("Conflict in %s: %s", c.Entry, c.Problem)
		}
		return list, out, nil
	})
	return cmd
}

// nameFlags are the settings that subscribers and groups share.
type nameFlags struct {
	cmd      *cobra.Command
	escalate roster.Escalate
}

func addNameFlags(cmd *cobra.Command) *nameFlags {
	f := &nameFlags{cmd: cmd}
	cmd.Flags().StringVar(&f.escalate.After, "escalate-after", "", "wait this `TIME`, like 2m, for somebody to accept")
	cmd.Flags().StringVar(&f.escalate.To, "escalate-to", "", `then page this `+"`NAME`"+`; "" for nobody`)
	return f
}

// escalation returns an earlier one, with whatever the flags change.
func (f *nameFlags) escalation(before *roster.Escalate) *roster.Escalate {
	var e roster.Escalate
	if before != nil {
		e = *before
	}
	if f.cmd.Flags().Changed("escalate-after") {
		e.After = f.escalate.After
	}
	if f.cmd.Flags().Changed("escalate-to") {
		if e.To = f.escalate.To; e.To == "" {
			return nil
		}
	}
	if e == (roster.Escalate{}) {
		return nil
	}
	return &e
}

// A nameKind is how the commands read, write and show a subscriber or a group.
type nameKind[T any] struct {
	kind roster.Kind
	// example is a name for the help.
	example string
	get     func(*roster.Roster, string) (T, error)
	put     func(*roster.Roster, context.Context, string, T) (T, error)
	suspend func(*T, bool)
	report  func(name string, value T) *report
}

// commands are those that both kinds have alike.
func (k nameKind[T]) commands(f rosterFlags) []*cobra.Command {
	command := func(verb, short string, body func(*cobra.Command, []string) error) *cobra.Command {
		return &cobra.Command{
			Use: verb + " NAME", Short: short, Example: "  pagerbridge " + string(k.kind) + " " + verb + " " + k.example,
			Args: cobra.ExactArgs(1), ValidArgsFunction: firstArgument(f.file.completeNames), RunE: body,
		}
	}
	suspend := func(verb string, suspended bool) func(*cobra.Command, []string) error {
		return onRoster(f, verb+" "+string(k.kind), func(ctx context.Context, r *roster.Roster, args []string) (T, *report, error) {
			value, err := k.get(r, args[0])
			if err == nil {
				k.suspend(&value, suspended)
				value, err = k.put(r, ctx, args[0], value)
			}
			return value, k.report(args[0], value), err
		})
	}
	return []*cobra.Command{
		command("show", "Show one that the store keeps", onRoster(f, "", func(_ context.Context, r *roster.Roster, args []string) (T, *report, error) {
			value, err := k.get(r, args[0])
			return value, k.report(args[0], value), err
		})),
		command("suspend", "Refuse pages to it, and pass it over in groups and schedules", suspend("suspend", true)),
		command("resume", "End a suspension", suspend("resume", false)),
		command("delete", "Delete one that nothing uses", onRoster(f, "delete "+string(k.kind), func(ctx context.Context, r *roster.Roster, args []string) (deletion, *report, error) {
			return deletion{args[0]}, said("%s is deleted.", args[0]), r.Delete(ctx, k.kind, args[0])
		})),
	}
}

type deletion struct {
	Deleted string `json:"deleted"`
}

func nameReport(name string, kind roster.Kind, parts []string, escalate *roster.Escalate, suspended bool) *report {
	out := said("%s is a %s.", name, kind)
	for i, part := range parts {
		out.line("  %d. %s", i+1, part)
	}
	if escalate != nil {
		out.line("With no answer in %s, it escalates to %s.", escalate.After, escalate.To)
	}
	if suspended {
		out.line("It is suspended, so pages to it are refused.")
	}
	return out
}

func subscriberReport(name string, s roster.Subscriber) *report {
	out := nameReport(name, roster.SubscriberKind, s.Devices, s.Escalate, s.Suspended)
	if s.AuthorizationCode != "" {
		out.line("A sender needs its authorization code.")
	}
	return out
}

func groupReport(name string, g roster.Group) *report {
	return nameReport(name, roster.GroupKind, g.Members, g.Escalate, g.Suspended)
}

func subscriberCommand() *cobra.Command {
	const example = "  pagerbridge subscriber set dr-lee terminal:5551007 sms:12025550107"
	cmd, f := parentCommand("subscriber", "Add, change, suspend and delete subscribers, with no file to edit", example)
	set := &cobra.Command{
		Use:     "set NAME [DEVICE...]",
		Short:   "Add a subscriber, or change what is given of one",
		Long:    "Add a subscriber, or change what is given of one. Each DEVICE is link:address, in failover order.",
		Example: example + "\n  pagerbridge subscriber set dr-lee --escalate-after 2m --escalate-to switchboard",
		Args:    cobra.MinimumNArgs(1),
	}
	flags := addNameFlags(set)
	code := set.Flags().String("authorization-code", "", "the `CODE` that senders must give; \"\" for none")
	set.RunE = onRoster(f, "set subscriber", func(ctx context.Context, r *roster.Roster, args []string) (roster.Subscriber, *report, error) {
		s, _ := r.Subscriber(args[0]) // it may be new
		if s.Escalate = flags.escalation(s.Escalate); len(args) > 1 {
			s.Devices = args[1:]
		}
		if set.Flags().Changed("authorization-code") {
			s.AuthorizationCode = *code
		}
		s, err := r.PutSubscriber(ctx, args[0], s)
		return s, subscriberReport(args[0], s), err
	})
	cmd.AddCommand(append(nameKind[roster.Subscriber]{
		kind: roster.SubscriberKind, example: "dr-lee", get: (*roster.Roster).Subscriber, put: (*roster.Roster).PutSubscriber,
		suspend: func(s *roster.Subscriber, suspended bool) { s.Suspended = suspended }, report: subscriberReport,
	}.commands(f), set)...)
	return cmd
}

func groupCommand() *cobra.Command {
	const example = "  pagerbridge group set night-team dr-lee icu-charge 5551002"
	cmd, f := parentCommand("group", "Add, change, suspend and delete groups, with no file to edit", example)
	set := &cobra.Command{
		Use:               "set NAME [MEMBER...]",
		Short:             "Add a group, or change what is given of one",
		Long:              "Add a group, or change what is given of one. The MEMBERs take the place of all that it had.",
		Example:           example,
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: f.file.completeNames,
	}
	flags := addNameFlags(set)
	set.RunE = onRoster(f, "set group", func(ctx context.Context, r *roster.Roster, args []string) (roster.Group, *report, error) {
		g, _ := r.Group(args[0]) // it may be new
		if g.Escalate = flags.escalation(g.Escalate); len(args) > 1 {
			g.Members = args[1:]
		}
		g, err := r.PutGroup(ctx, args[0], g)
		return g, groupReport(args[0], g), err
	})
	cmd.AddCommand(append(nameKind[roster.Group]{
		kind: roster.GroupKind, example: "night-team", get: (*roster.Roster).Group, put: (*roster.Roster).PutGroup,
		suspend: func(g *roster.Group, suspended bool) { g.Suspended = suspended }, report: groupReport,
	}.commands(f), set)...)
	return cmd
}
