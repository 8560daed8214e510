package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/daemon"
	"github.com/pagerbridge/pagerbridge/internal/app/reload"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

func reloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Have the serving bridge read its configuration again",
		Long: `Have the serving bridge read its configuration again, and say how that went. A file
with any mistake changes nothing. The request goes through the store, so run this
as the store's owner. In a cluster it reaches the node that the file names.`,
		Example: "  pagerbridge reload --config /etc/pagerbridge/pagerbridge.toml\n  pagerbridge reload --force",
		Args:    cobra.NoArgs,
	}
	file, asJSON := addConfigFlag(cmd), addJSONFlag(cmd)
	force := cmd.Flags().Bool("force", false, "reload even if that empties the directory, or drops over half of it")
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		outcome, err := askToReload(cmd.Context(), file.path, *force)
		if err != nil {
			_, mistakes := file.load() // one of them may be why the bridge was not found
			if _, listed := errors.AsType[*configs.Error](mistakes); listed && mistakes.Error() != err.Error() {
				err = errors.Join(mistakes, err)
			}
			return err
		}
		if *asJSON {
			err = printJSON(cmd, outcome)
		} else if outcome.Reloaded {
			err = reloadReport(outcome).print(cmd)
		}
		if !outcome.Reloaded {
			return fmt.Errorf("%s\n%s", strings.Join(outcome.Mistakes, "\n"), outcome.Error)
		}
		return err
	})
	return cmd
}

func askToReload(ctx context.Context, path string, force bool) (outcome view.ReloadOutcome, err error) {
	location, node, err := configs.Locate(path)
	if err != nil {
		return outcome, err
	}
	s, err := store.Visit(ctx, location)
	if err != nil {
		return outcome, err
	}
	defer s.Close()
	entry := audit.Entry{Action: "reload"}
	if force {
		entry.Subject = "force"
	}
	mailbox := daemon.Mailbox(s, location, node)
	err = auditedChange(ctx, s, entry, func() (err error) {
		if outcome, err = mailbox.Ask(ctx, force); err == nil && !outcome.Reloaded {
			return &bridge.Refusal{Text: outcome.Error}
		}
		return err
	})
	switch {
	case len(outcome.Mistakes) > 0: // they say more than the error
		return outcome, nil
	case !errors.Is(err, reload.ErrNobody):
		return outcome, err
	case mailbox.Node != "":
		return outcome, fmt.Errorf("nothing was reloaded: no node %q is serving %s", node, store.Describe(location))
	}
	return outcome, fmt.Errorf("nothing was reloaded: no bridge is serving %s", location)
}

func reloadReport(outcome view.ReloadOutcome) *report {
	r := new(report)
	r.line("Reloaded.")
	for _, warning := range outcome.Warnings {
		r.line("Warning: %s", warning)
	}
	for _, key := range outcome.NeedRestart {
		r.line("The change to %s needs a restart.", key)
	}
	return r
}
