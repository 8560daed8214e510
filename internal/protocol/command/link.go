// Package command is a link that hands each page to a program, such as the
// client of a voice service. No shell is involved, and the page goes to the
// program's standard input, never into its arguments.
package command

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

const (
	exitTemporary = 75 // EX_TEMPFAIL of sysexits.h

	maxAddress = 128
	maxData    = 64 << 10

	// pipeWait is the wait for pipes that a child of the program still holds.
	pipeWait = 500 * time.Millisecond
)

// addressForm admits nothing that starts like an option or a path, and nothing
// that a shell or a template gives a meaning to.
var addressForm = regexp.MustCompile(`^(\+[0-9][0-9.-]*|[A-Za-z0-9][A-Za-z0-9._@+-]*)$`)

// A Link runs a program once for each page. It implements bridge.Link.
type Link struct {
	config LinkConfig
	log    *slog.Logger
}

// NewLink returns a link for a valid configuration. The program need not exist yet.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(config.Dir)
	if err != nil {
		return nil, fmt.Errorf("find the working directory: %w", err)
	}
	config.Dir, config.Run = dir, slices.Clone(config.Run)
	if program := config.Run[0]; !filepath.IsAbs(program) && filepath.Base(program) != program {
		config.Run[0] = filepath.Join(dir, program)
	}
	return &Link{config: config, log: cmp.Or(log, slog.New(slog.DiscardHandler))}, nil
}

// Abilities accepts the addresses that are safe as an argument.
func (l *Link) Abilities(address string) (bridge.Abilities, error) {
	if len(address) > maxAddress || !addressForm.MatchString(address) {
		return bridge.Abilities{}, fmt.Errorf("it must be a phone number without spaces, or start with a letter or digit and have only those and . _ @ + -, up to %d in all", maxAddress)
	}
	abilities := bridge.Abilities{Address: address}
	if l.config.Binary {
		abilities.MaxData = maxData
	}
	return abilities, nil
}

// Window is how many copies of the program may run at once.
func (l *Link) Window() int { return cmp.Or(l.config.Window, 1) }

// Run waits for ctx to end: nothing happens between pages.
func (l *Link) Run(ctx context.Context, _ bridge.Reporter) { <-ctx.Done() }

// Check finds the program without running it.
func (l *Link) Check(context.Context) error {
	if _, err := l.program(); err != nil {
		return cannotStart(err)
	}
	return nil
}

// program looks for a bare name on the PATH, and then in the working directory.
func (l *Link) program() (string, error) {
	name := l.config.Run[0]
	path, err := exec.LookPath(name)
	if err != nil && !filepath.IsAbs(name) {
		if beside, besideErr := exec.LookPath(filepath.Join(l.config.Dir, name)); besideErr == nil {
			return beside, nil
		}
	}
	return path, err
}

// Send runs the program, and judges the page by how it exits.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	if _, err := l.Abilities(page.Address); err != nil {
		return bridge.Result{}, &bridge.Error{Class: bridge.Permanent, Cause: bridge.UnknownRecipient, Text: "the address cannot be given to a program", Err: err}
	}
	program, err := l.program()
	if err != nil {
		return bridge.Result{}, cannotStart(err)
	}
	limit := l.config.Timeout.Or(time.Minute)
	limited, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("it ran for its whole timeout of %s", limit))
	defer cancel()

	cmd := exec.CommandContext(limited, program, l.config.arguments(page)...)
	cmd.Dir, cmd.WaitDelay, cmd.Stdin = l.config.Dir, pipeWait, bytes.NewReader(input(page.Body))
	cancelAsGroup(cmd)
	var output byteCount
	if l.config.Trace {
		cmd.Stdout, cmd.Stderr = &output, &output
	}
	if err := cmd.Start(); err != nil {
		if ctx.Err() != nil {
			return bridge.Result{}, &bridge.Error{Class: bridge.Temporary, Text: "the attempt was called off", Err: ctx.Err()}
		}
		return bridge.Result{}, cannotStart(err)
	}
	err = cmd.Wait()
	if l.config.Trace {
		l.log.Info("command trace", "ended", cmd.ProcessState.String(), "output_bytes", int(output))
	}
	return bridge.Result{}, verdict(cmd.ProcessState, context.Cause(limited), err)
}

func input(body bridge.Body) []byte {
	if body.Binary() {
		return body.Data
	}
	return []byte(body.Text + "\n")
}

// verdict classes the end of a program. Stopped is why we killed it, if we did.
func verdict(state *os.ProcessState, stopped, err error) error {
	switch {
	case state != nil && state.Success():
		return nil // even if a child that it left behind held the pipes
	case stopped != nil:
		return &bridge.Error{Class: bridge.Unknown, Text: "the program was stopped before it finished", Err: stopped}
	case state == nil || !state.Exited():
		return &bridge.Error{Class: bridge.Unknown, Text: "the program died", Err: err}
	case state.ExitCode() == exitTemporary:
		return &bridge.Error{Class: bridge.Temporary, Text: "the program asked to try again later"}
	}
	return &bridge.Error{Class: bridge.Permanent, Text: fmt.Sprintf("the program failed with exit status %d", state.ExitCode())}
}

func cannotStart(err error) error {
	return &bridge.Error{Class: bridge.LinkDown, Text: "the program cannot be started", Err: err}
}

// A byteCount stands in for a program's output, which may quote the page.
type byteCount int

func (c *byteCount) Write(data []byte) (int, error) {
	*c += byteCount(len(data))
	return len(data), nil
}
