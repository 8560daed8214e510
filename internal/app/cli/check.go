package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/daemon"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// A verdict is what check finds. Only a valid file has a summary.
type verdict struct {
	File     string   `json:"file"`
	Valid    bool     `json:"valid"`
	Problems []string `json:"problems,omitempty"`
	*summary
}

type summary struct {
	Store       string           `json:"store"`
	Console     string           `json:"console,omitempty"`
	Inputs      []inputSummary   `json:"inputs"`
	Links       []linkSummary    `json:"links"`
	Webhooks    []webhookSummary `json:"webhooks,omitempty"`
	Accounts    int              `json:"accounts"`
	Subscribers int              `json:"subscribers"`
	Groups      int              `json:"groups"`
	Routes      int              `json:"routes"`
	Warnings    []string         `json:"warnings,omitempty"`
}

type inputSummary struct {
	Name   string `json:"name"`
	Type   string `json:"type"`
	Listen string `json:"listen,omitempty"`
	trial
}

type linkSummary struct {
	Name string `json:"name"`
	Type string `json:"type"`
	trial
	// Lines are those of a pool that was tried.
	Lines []bridge.LineStatus `json:"lines,omitempty"`
}

// A webhookSummary leaves out the URL, which may hold a secret.
type webhookSummary struct {
	Account string `json:"account"`
	trial
}

// A trial is the outcome of logging on.
type trial struct {
	// Check is "ok" or "failed", if it was tried.
	Check string `json:"check,omitempty"`
	Error string `json:"error,omitempty"`
}

func (t trial) outcome() string { return strings.TrimSuffix(t.Check+": "+t.Error, ": ") }

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check a configuration file",
		Long: `Check a configuration file, and list all its mistakes or else what it holds.

With --links, also connect and log on to each link and mailbox, connect to each
webhook, and open each ESPA input's line. No page is sent or taken. A modem link
places a call. A serving bridge may be holding a port or an account.

A TAP input's line is not opened, since a page that waits on it could be lost.`,
		Example: "  pagerbridge check --config pagerbridge.toml\n  pagerbridge check --links --timeout 20s --json",
		Args:    cobra.NoArgs,
	}
	file, asJSON := addConfigFlag(cmd), addJSONFlag(cmd)
	links := cmd.Flags().Bool("links", false, "also try each link, mailbox, webhook and ESPA line")
	limit := cmd.Flags().Duration("timeout", 90*time.Second, "the `TIME` that --links allows each link")
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("timeout") && (!*links || *limit <= 0) {
			return misuse{errors.New("--timeout goes with --links, and is a time like 20s")}
		}
		config, err := file.load()
		if err != nil {
			if *asJSON {
				return errors.Join(err, printJSON(cmd, verdict{File: file.path, Problems: strings.Split(err.Error(), "\n")}))
			}
			return err
		}
		v := verdict{File: file.path, Valid: true, summary: summarize(config)}
		if *links {
			err = v.tryAll(cmd.Context(), config, *limit)
		}
		if *asJSON {
			return errors.Join(err, printJSON(cmd, v))
		}
		return errors.Join(err, v.report().print(cmd))
	})
	return cmd
}

func summarize(config *configs.Config) *summary {
	n := config.Counts
	s := &summary{
		Store: store.Describe(config.Store), Inputs: []inputSummary{}, Links: []linkSummary{},
		Accounts: n.Accounts, Subscribers: n.Subscribers, Groups: n.Groups, Routes: n.Routes, Warnings: daemon.Warnings(config),
	}
	if config.Console != nil {
		s.Console = config.Console.Listen
	}
	for _, input := range config.Inputs {
		s.Inputs = append(s.Inputs, inputSummary{Name: input.Name, Type: input.Type, Listen: input.Listen})
	}
	for _, link := range config.Directory.Links() {
		s.Links = append(s.Links, linkSummary{Name: link.Name, Type: link.Type})
	}
	for _, account := range config.Webhooks {
		s.Webhooks = append(s.Webhooks, webhookSummary{Account: account.Name})
	}
	return s
}

// tryAll tries all the links, inputs and webhooks at once, and fails if any does.
func (s *summary) tryAll(ctx context.Context, config *configs.Config, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var checks sync.WaitGroup
	try := func(t *trial, check func(context.Context) error) *trial {
		checks.Go(func() {
			switch err := check(ctx); {
			case err == nil:
				*t = trial{Check: "ok"}
			case errors.Is(ctx.Err(), context.DeadlineExceeded):
				*t = trial{Check: "failed", Error: fmt.Sprintf("no logon within %s", limit)}
			default:
				*t = trial{Check: "failed", Error: err.Error()}
			}
		})
		return t
	}
	var links, inputs, webhooks []*trial
	for i, link := range config.Directory.Links() {
		links = append(links, try(&s.Links[i].trial, link.Link.Check))
	}
	for i, input := range config.Inputs {
		if input.Check != nil {
			inputs = append(inputs, try(&s.Inputs[i].trial, input.Check))
		}
	}
	for i, account := range config.Webhooks {
		webhooks = append(webhooks, try(&s.Webhooks[i].trial, account.Push.Check))
	}
	checks.Wait()
	for i, link := range config.Directory.Links() {
		if pool, ok := link.Link.(bridge.Pool); ok {
			s.Links[i].Lines = pool.Lines()
		}
	}
	return errors.Join(failures(links, "link"), failures(inputs, "input"), failures(webhooks, "webhook"))
}

func failures(trials []*trial, noun string) error {
	failed := 0
	for _, t := range trials {
		if t.Check != "ok" {
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, count(len(trials), noun))
	}
	return nil
}

func (v verdict) report() *report {
	r := new(report)
	finding := "is valid"
	if len(v.Inputs) == 0 && len(v.Links) == 0 {
		finding = "can page nobody"
	}
	r.line("%s %s: %s, %s, %s, %s.", v.File, finding, count(v.Accounts, "account"), count(v.Subscribers, "subscriber"), count(v.Groups, "group"), count(v.Routes, "route"))
	r.row("  store", v.Store)
	r.row("  console", cmp.Or(v.Console, "none"))
	for _, input := range v.Inputs {
		r.row("  input "+input.Name, input.Type, cmp.Or(input.outcome(), input.Listen))
	}
	for _, link := range v.Links {
		if len(link.Lines) > 0 {
			link.Error = "" // each line gives its own
		}
		r.row("  link "+link.Name, link.Type, link.outcome())
		for _, line := range link.Lines {
			check := "ok"
			if line.State != bridge.Up {
				check = "failed: " + cmp.Or(line.Fault, "no logon in time")
			}
			r.row("    line "+line.Name, "", check)
		}
	}
	for _, hook := range v.Webhooks {
		r.row("  account "+hook.Account, "webhook", hook.outcome())
	}
	for _, warning := range v.Warnings {
		r.line("Warning: %s.", warning)
	}
	return r
}
