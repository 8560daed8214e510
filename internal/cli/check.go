package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check",
		Short:   "Check a configuration file",
		Example: "  pagerbridge check --config pagerbridge.toml",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		if _, err := file.load(); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s is valid.\n", file.path)
		return nil
	})
	return cmd
}
