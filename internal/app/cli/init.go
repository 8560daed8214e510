package cli

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

//go:embed starter.toml
var starter []byte

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a starter configuration file",
		Long:    "Write a commented configuration file that serves on loopback. An existing file is never replaced.",
		Example: "  pagerbridge init\n  pagerbridge init --config ward.toml",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		if err := writeNew(file.path, starter); err != nil {
			return err
		}
		flag := ""
		if cmd.Flags().Changed("config") {
			flag = fmt.Sprintf(" --config %q", file.path)
		}
		var r report
		r.line("Wrote %s. Set [link.terminal] to your paging terminal, then run:", file.path)
		r.line("  %s check --links%s", program(), flag)
		r.line("  %s serve%s", program(), flag)
		r.line("Then, in a second shell, page one of your pagers:")
		r.line(`  %s send --url http://127.0.0.1:8080/wctp 5551001 "Room 12 call"`, program())
		return r.print(cmd)
	})
	return cmd
}

// writeNew creates a file that only its owner can read, since it will hold passwords.
func writeNew(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already: name a new file with --config", path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
