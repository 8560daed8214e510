package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/store"
)

const onTheStore = "These commands work on the store, whether or not the bridge is serving. A serving bridge\nnotices within a second."

// rosterFlags are those that the commands on names, forwards and shifts share.
type rosterFlags struct {
	file *configFlag
	json *bool
}

// rosterCommands are the commands on names, forwards and shifts.
func rosterCommands() []*cobra.Command {
	return []*cobra.Command{directoryCommand(), subscriberCommand(), groupCommand(), forwardCommand(), scheduleCommand()}
}

// parentCommand makes a command that only holds others.
func parentCommand(use, short, example string) (*cobra.Command, rosterFlags) {
	cmd := &cobra.Command{Use: use, Short: short, Long: short + ".\n" + onTheStore, Example: example, Args: cobra.NoArgs}
	cmd.RunE = func(*cobra.Command, []string) error { return fmt.Errorf("%s needs a command, such as show", use) }
	return cmd, rosterFlags{addConfigFlag(cmd), addJSONFlag(cmd)}
}

// A rosterJob returns what a command prints, as JSON and for a person.
type rosterJob[T any] func(ctx context.Context, r *roster.Roster, args []string) (T, *report, error)

// onRoster is the body of a command. One with an action is put in the audit log, with its first argument.
func onRoster[T any](f rosterFlags, action string, job rosterJob[T]) func(*cobra.Command, []string) error {
	return run(func(cmd *cobra.Command, args []string) error {
		return f.file.visit(cmd, func(config *configs.Config, s store.Store) error {
			ctx := cmd.Context()
			b, err := loadedBridge(ctx, config, s)
			if err != nil {
				return err
			}
			var value T
			var out *report
			do := func() (err error) {
				value, out, err = job(ctx, b.Roster(), args)
				return err
			}
			if action == "" {
				err = do()
			} else {
				entry := audit.Entry{Action: action, Subject: args[0]}
				if action == "forward" || action == "post shift" {
					entry.Subject += " to " + args[1]
				}
				err = auditedChange(ctx, s, entry, do)
			}
			if err != nil {
				return err
			} else if *f.json {
				return printJSON(cmd, value)
			}
			return out.print(cmd)
		})
	})
}

func loadedBridge(ctx context.Context, config *configs.Config, s store.Store) (*bridge.Bridge, error) {
	b := bridge.New(s, config.Directory, slog.New(slog.DiscardHandler))
	return b, b.Roster().Load(ctx)
}

// wholeDirectory returns the files' directory with what the store adds, if there is a
// store yet. With an error, it returns that of the files alone.
func wholeDirectory(ctx context.Context, config *configs.Config) (*bridge.Directory, error) {
	if _, err := os.Stat(config.Store); errors.Is(err, fs.ErrNotExist) && !store.IsPostgres(config.Store) {
		return config.Directory, nil
	}
	s, err := store.Visit(ctx, config.Store)
	if err != nil {
		return config.Directory, err
	}
	defer s.Close()
	b, err := loadedBridge(ctx, config, s)
	return b.Directory(), err
}

func said(format string, args ...any) *report {
	r := new(report)
	r.line(format, args...)
	return r
}

const timeForms = `like "2027-03-14 07:00" in the configuration's time_zone, 07:00, or a length like 8h`

// flagTime reads a time, or how long after another it is. It returns zero for a flag that is not given.
func flagTime(flag, text string, after time.Time, zone *time.Location) (time.Time, error) {
	var length bridge.Duration
	switch {
	case text == "":
		return time.Time{}, nil
	case length.UnmarshalText([]byte(text)) == nil:
		return after.Add(time.Duration(length)).Truncate(time.Second), nil
	}
	t, err := walltime.Parse(text, after, zone)
	if err != nil {
		return t, misuse{fmt.Errorf("--%s: %w", flag, err)}
	}
	return t, nil
}

func zoneOf(r *roster.Roster) *time.Location { return r.Directory().Config().TimeZone }

// local writes a time for a person, and a dash for none.
func local(t time.Time, zone *time.Location) string {
	if t.IsZero() {
		return "-"
	}
	return t.In(zone).Format("Mon 2006-01-02 15:04 MST")
}
