// Package cli holds pagerbridge's commands.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/configs"
)

// The exit statuses.
const (
	exitOK      = 0
	exitFailure = 1
	exitMisuse  = 2
)

// Run carries out a command line and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "pagerbridge",
		Short:         "Carry pages between WCTP, e-mail, SMS and TAP paging terminals",
		Example:       "  pagerbridge demo",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(demoCommand(), checkCommand(), serveCommand(), sendCommand(), versionCommand())
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	if _, ok := errors.AsType[failure](err); ok {
		fmt.Fprintln(stderr, err)
		return exitFailure
	}
	fmt.Fprintf(stderr, "%v\nSee '%s --help'.\n", err, command.CommandPath())
	return exitMisuse
}

// A failure is an error in doing what was asked. Any other error is in the asking.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// misuse is a mistake in a command line that only the command can see.
type misuse struct{ error }

// run adapts a command's body to cobra, and marks its errors as failures.
func run(body func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := body(cmd, args)
		if _, asking := errors.AsType[misuse](err); err == nil || asking {
			return err
		}
		return failure{err}
	}
}

// configFlag is the --config of a command.
type configFlag struct{ path string }

func addConfigFlag(cmd *cobra.Command) *configFlag {
	f := new(configFlag)
	cmd.PersistentFlags().StringVarP(&f.path, "config", "c", "pagerbridge.toml", "configuration `FILE`")
	cobra.CheckErr(cmd.MarkPersistentFlagFilename("config", "toml"))
	return f
}

func (f *configFlag) load() (*configs.Config, error) {
	return configs.Load(f.path, slog.New(slog.DiscardHandler))
}

func addJSONFlag(cmd *cobra.Command) *bool {
	return cmd.PersistentFlags().Bool("json", false, "print JSON")
}

func printJSON[T any](cmd *cobra.Command, value T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
