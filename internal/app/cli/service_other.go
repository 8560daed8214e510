//go:build !windows

package cli

import (
	"errors"

	"github.com/spf13/cobra"
)

func serviceCommand() *cobra.Command {
	return &cobra.Command{
		Use:                "service",
		Short:              "Run the bridge as a Windows service",
		Hidden:             true,
		DisableFlagParsing: true,
		RunE: run(func(*cobra.Command, []string) error {
			return errors.New("service is for Windows: here, have systemd or another service manager run pagerbridge serve")
		}),
	}
}
