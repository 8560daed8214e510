package cli

import (
	"cmp"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
)

// A linkQueue is what the store knows of a link. Only the serving process
// knows whether it is up.
type linkQueue struct {
	Name    string    `json:"name"`
	Type    string    `json:"type"`
	Paused  bool      `json:"paused"`
	Waiting int       `json:"waiting"`
	Oldest  time.Time `json:"oldest,omitzero"`
	// Lines are those of a pool, which the serving process keeps in the store.
	Lines *[]bridge.LineStatus `json:"lines,omitempty"`
}

func (f queueFlags) linksCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "links",
		Short: "Show what waits for each link, and which are paused",
		Long: `Show what waits for each link, and which are paused. Whether a link is up is
not in the store: see the console, or try it with 'check --links'. A link with
several lines shows each as a serving bridge sees it, or else as untried.`,
		Example: "  pagerbridge queue links --json",
		Args:    cobra.NoArgs,
		RunE: run(func(cmd *cobra.Command, _ []string) error {
			return f.file.visitBridge(cmd, func(v visit) error {
				links, err := v.bridge.Links(cmd.Context())
				if err != nil {
					return err
				}
				queues := make([]linkQueue, len(links))
				for i, l := range links {
					queues[i] = linkQueue{l.Name, l.Type, l.Paused, l.Waiting, l.Oldest.UTC(), l.Lines}
				}
				if *f.json {
					return printJSON(cmd, queues)
				}
				return linksReport(queues, v.clock).print(cmd)
			})
		}),
	}
}

func linksReport(queues []linkQueue, c clock) *report {
	r := new(report)
	r.row("LINK", "TYPE", "PAUSED", "WAITING", c.heading("OLDEST"))
	for _, q := range queues {
		paused := "no"
		if q.Paused {
			paused = "yes"
		}
		r.row(q.Name, cmp.Or(q.Type, "(removed)"), paused, strconv.Itoa(q.Waiting), c.stamp(q.Oldest))
	}
	for _, q := range queues {
		if q.Lines == nil {
			continue
		}
		for _, line := range *q.Lines {
			state := string(line.State)
			if line.Fault != "" {
				state += ": " + line.Fault
			}
			r.line("Line %s of %s is %s.", line.Name, q.Name, state)
		}
	}
	return r
}

// A linkPause is what pause and resume print.
type linkPause struct {
	Name   string `json:"name"`
	Paused bool   `json:"paused"`
}

func (f queueFlags) pauseCommand(verb, done, short string, paused bool) *cobra.Command {
	return &cobra.Command{
		Use:               verb + " LINK",
		Short:             short,
		Example:           "  pagerbridge queue " + verb + " terminal",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: firstArgument(f.completeLinks),
		RunE: run(func(cmd *cobra.Command, args []string) error {
			return f.file.visitBridge(cmd, func(v visit) error {
				err := v.change(audit.Entry{Action: verb, Subject: args[0]}, func() error { return v.bridge.Pause(v.ctx, args[0], paused, operator()) })
				if err != nil {
					return err
				}
				if *f.json {
					return printJSON(cmd, linkPause{args[0], paused})
				}
				var r report
				r.line("%s link %s.", done, args[0])
				return r.print(cmd)
			})
		}),
	}
}

func (f queueFlags) completeLinks(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []string
	if config, err := f.file.load(); err == nil {
		for _, link := range config.Directory.Links() {
			names = append(names, link.Name)
		}
	}
	return completions(names, typed)
}
