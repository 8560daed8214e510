package cli

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

const shortestPassword = 8

func passwordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "password",
		Short: "Make a user's password_hash, or a token",
		Long: `Ask for a password, and print its hash for a user's password_hash. If standard
input is no terminal, its first line is the password.`,
		Example: "  pagerbridge password\n  pagerbridge password --token",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 { // cobra's own error would quote it
				return errors.New("give no password here, where other users can see it: the command asks for it")
			}
			return nil
		},
	}
	token := cmd.Flags().Bool("token", false, "print a new random token instead")
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) (err error) {
		made := rand.Text()
		if !*token {
			if made, err = hashOfInput(cmd); err != nil {
				return err
			}
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), made)
		return err
	})
	return cmd
}

func hashOfInput(cmd *cobra.Command) (string, error) {
	password, err := readPassword(cmd)
	if err != nil {
		return "", err
	}
	if utf8.RuneCountInString(password) < shortestPassword {
		return "", fmt.Errorf("a password needs at least %d characters", shortestPassword)
	}
	return staff.Hash(password)
}

func readPassword(cmd *cobra.Command) (string, error) {
	if keyboard, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(keyboard.Fd())) {
		password, err := askUnseen(cmd, keyboard, "Password: ")
		if err != nil {
			return "", err
		}
		again, err := askUnseen(cmd, keyboard, "The same again: ")
		if err == nil && again != password {
			err = errors.New("the two passwords differ")
		}
		return password, err
	}
	line, err := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), 2*staff.MaxPassword)).ReadString('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimRight(strings.TrimPrefix(line, "\uFEFF"), "\r\n"), err
}

// askUnseen reads a line without echo. Ctrl-C ends it, and gives the echo back.
func askUnseen(cmd *cobra.Command, keyboard *os.File, prompt string) (string, error) {
	before, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return "", err
	}
	line, err := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{keyboard, cmd.ErrOrStderr()}, "").ReadPassword(prompt)
	if errors.Is(err, io.EOF) {
		err = errors.New("no password was given")
	}
	return line, errors.Join(err, term.Restore(int(keyboard.Fd()), before))
}
