package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// manualCommand is for packagers. Cobra's own generator would build a Markdown and a YAML library into the bridge.
func manualCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "manual FOLDER",
		Short:   "Write a manual page for each command",
		Example: "  pagerbridge manual /usr/local/share/man/man1",
		Hidden:  true,
		Args:    cobra.ExactArgs(1),
	}
	date := cmd.Flags().String("date", time.Now().Format(time.DateOnly), "the `DATE` at the foot of each page")
	cmd.RunE = run(func(cmd *cobra.Command, args []string) error { return writeManual(cmd.Root(), args[0], *date) })
	return cmd
}

func writeManual(cmd *cobra.Command, folder, date string) error {
	err := os.WriteFile(filepath.Join(folder, pageName(cmd)+".1"), []byte(manualPage(cmd, date)), 0o644)
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, writeManual(sub, folder, date))
		}
	}
	return err
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// A roff is a manual page being written.
type roff struct{ strings.Builder }

// add writes requests as they are, and then text that cannot be taken for one.
func (r *roff) add(requests, text string) {
	escaped := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n", "\n\\&").Replace(text)
	fmt.Fprintf(r, "%s\n\\&%s\n", requests, escaped)
}

func manualPage(cmd *cobra.Command, date string) string {
	var r roff
	fmt.Fprintf(&r, ".TH %s 1 %q pagerbridge\n.ad l\n.nh\n", strings.ToUpper(pageName(cmd)), date)
	r.add(".SH NAME", pageName(cmd)+" - "+cmd.Short)
	if cmd.HasAvailableSubCommands() {
		r.add(".SH SYNOPSIS\n.B", cmd.CommandPath()+" COMMAND [flags]")
	} else {
		r.add(".SH SYNOPSIS\n.B", cmd.UseLine())
	}
	r.add(".SH DESCRIPTION", strings.TrimSpace(cmp.Or(cmd.Long, cmd.Short+".")))
	r.commands(cmd)
	r.options(cmd)
	if cmd.HasExample() {
		r.add(".SH EXAMPLES\n.EX", cmd.Example)
		r.WriteString(".EE\n")
	}
	r.add(".SH EXIT STATUS", "0 on success, 1 on failure and 2 on misuse.")
	if cmd.HasParent() {
		r.add(".SH SEE ALSO", pageName(cmd.Parent())+"(1)")
	} else {
		r.add(".SH SEE ALSO", "The guides, and every key of the configuration, are in /usr/share/doc/pagerbridge/docs.")
	}
	return r.String()
}

func (r *roff) commands(cmd *cobra.Command) {
	if cmd.HasAvailableSubCommands() {
		r.WriteString(".SH COMMANDS\n")
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			r.add(".TP\n.B", pageName(sub)+"(1)")
			r.add(".", sub.Short)
		}
	}
}

func (r *roff) options(cmd *cobra.Command) {
	cmd.InitDefaultHelpFlag() // which also takes in those of its parents
	r.WriteString(".SH OPTIONS\n")
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(flag)
		spelling := strings.TrimSpace("--" + flag.Name + " " + value)
		if flag.Shorthand != "" {
			spelling = "-" + flag.Shorthand + ", " + spelling
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		r.add(".TP\n.B", spelling)
		r.add(".", usage)
	})
}
