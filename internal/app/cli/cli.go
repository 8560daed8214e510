// Package cli holds pagerbridge's commands.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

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
		Example:       "  pagerbridge demo\n  pagerbridge init && pagerbridge serve",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(demoCommand(), initCommand(), checkCommand(), serveCommand(), reloadCommand(), sendCommand(), routeCommand(), queueCommand(), backupCommand(), versionCommand())
	root.AddCommand(reportCommand(), auditCommand(), passwordCommand())
	root.AddCommand(serviceCommand(), manualCommand())
	root.AddCommand(rosterCommands()...)
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	if _, ok := errors.AsType[failure](err); ok {
		fmt.Fprintln(stderr, printableLines(err.Error()))
		return exitFailure
	}
	fmt.Fprintln(stderr, printableLines(err.Error()))
	if command.Use != command.Name() { // cobra counts wrong arguments, but does not name them
		fmt.Fprintln(stderr, "Usage:", command.UseLine())
	}
	fmt.Fprintf(stderr, "See '%s --help'.\n", command.CommandPath())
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

// completeNames offers the names that start with what is typed.
func (f *configFlag) completeNames(cmd *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	const most = 1000
	var names []string
	if config, err := f.load(); err == nil {
		d, _ := wholeDirectory(cmd.Context(), config) // the files' names are better than none
		names = d.Names(typed, most)
	}
	return completions(names, typed)
}

func completions(words []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var offers []cobra.Completion
	for _, word := range words {
		if strings.HasPrefix(word, typed) {
			offers = append(offers, printable(word))
		}
	}
	return offers, cobra.ShellCompDirectiveNoFileComp
}

// firstArgument completes a command's first argument, and no other.
func firstArgument(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return complete(cmd, args, typed)
	}
}

// offer has the shell complete a flag with one of the words.
func offer(cmd *cobra.Command, flag string, words ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// offerFiles has the shell complete flags with the names of files.
func offerFiles(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)))
	}
}
