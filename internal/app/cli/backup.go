package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

// visit opens the file's store, which a bridge may be serving, for one piece of work.
func (f *configFlag) visit(cmd *cobra.Command, work func(*configs.Config, store.Store) error) error {
	config, err := f.load()
	if err != nil {
		return err
	}
	s, err := store.Visit(cmd.Context(), config.Store)
	if err != nil {
		return err
	}
	return errors.Join(work(config, s), s.Close())
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the embedded store, even while the bridge serves",
		Long: `Write a consistent copy of the embedded store to a new FILE, even while the bridge
serves. The copy holds the text of pages, and only its owner can read it.`,
		Example:           "  pagerbridge backup pages-$(date +%F).db",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: firstArgument(cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)),
	}
	file := addConfigFlag(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, args []string) error {
		return file.visit(cmd, func(_ *configs.Config, s store.Store) error {
			// A store that can no longer write is the one that most needs copying.
			if err := audited(cmd.Context(), s, audit.Entry{Action: "backup"}); err != nil {
				cmd.PrintErrln("Warning: the audit log cannot be written, so it will not show this backup.")
			}
			if err := s.Backup(cmd.Context(), args[0]); err != nil {
				return err
			}
			var r report
			r.line("Wrote %s.", args[0])
			return r.print(cmd)
		})
	})
	return cmd
}
