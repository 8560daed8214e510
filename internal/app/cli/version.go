package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// release is set by the linker in packaged builds.
var release string

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && release == "" {
		return cmp.Or(info.Main.Version, "(devel)")
	}
	return release
}

// A build is what version prints.
type build struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Print the build's version", Example: "  pagerbridge version --json", Args: cobra.NoArgs}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		b := build{version(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		if *asJSON {
			return printJSON(cmd, b)
		}
		_, err := fmt.Fprintln(cmd.OutOrStdout(), "pagerbridge", b.Version, b.Go, b.Platform)
		return err
	})
	return cmd
}
