package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/internal/app/winservice"
	"github.com/pagerbridge/pagerbridge/internal/base/logfile"
)

const serviceLogSize, serviceOlderLogs = 20 << 20, 9

// serviceFlags are those that all the service commands share.
type serviceFlags struct{ name *string }

func (f serviceFlags) service() winservice.Service { return winservice.Service(*f.name) }

// beside names one of the service's files, which are in its configuration's folder.
func (f serviceFlags) beside(config, suffix string) string {
	return filepath.Join(filepath.Dir(config), *f.name+suffix)
}

func serviceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "service",
		Short:   "Run the bridge as a Windows service",
		Long:    "Run the bridge as a Windows service. These commands need a terminal opened with Run as administrator.",
		Example: "  pagerbridge service install --config C:\\ProgramData\\pagerbridge\\pagerbridge.toml\n  pagerbridge service start",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return errors.New("service needs a command, such as install") },
	}
	f := serviceFlags{cmd.PersistentFlags().String("name", "pagerbridge", "the service's `NAME`")}
	cmd.AddCommand(f.installCommand(), f.runCommand(),
		f.controlCommand("start", "Start the service, and wait until it is ready", f.start),
		f.controlCommand("stop", "Stop the service, once it has finished what is in flight", f.stop),
		f.controlCommand("status", "Say whether the service runs, and where its log is", f.status),
		f.controlCommand("uninstall", "Stop the service and remove it. Its files are kept", f.uninstall))
	return cmd
}

func (f serviceFlags) installCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "install",
		Short:   "Have Windows run this program at boot, and again after a failure",
		Example: `  pagerbridge service install --config C:\ProgramData\pagerbridge\pagerbridge.toml`,
		Args:    cobra.NoArgs,
	}
	file, logging := addConfigFlag(cmd), addLogFlags(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		if _, err := logging.logger(io.Discard); err != nil {
			return err
		}
		_, mistakes := file.load()
		config, pathErr := filepath.Abs(file.path)
		program, programErr := os.Executable()
		if err := errors.Join(mistakes, pathErr, programErr); err != nil {
			return err
		}
		err := f.service().Install(cmd.Root().Short+". Its log is "+f.beside(config, ".log"), program,
			"service", "run", "--name", *f.name, "--config", config, "--log-format", logging.format, "--log-level", logging.level)
		if err != nil {
			return err
		}
		var r report
		r.line("Installed the service %s. Its log will be %s.", *f.name, f.beside(config, ".log"))
		r.line("It runs as Local Service. If that account cannot yet write in the folder, run:")
		r.line("  %s", grant(config))
		r.line("Then start it with 'service start'.")
		return r.print(cmd)
	})
	return cmd
}

func grant(config string) string {
	return fmt.Sprintf(`icacls "%s" /grant "%s:(OI)(CI)M"`, filepath.Dir(config), winservice.AccountID)
}

// runCommand is what Windows starts.
func (f serviceFlags) runCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "run", Hidden: true, Args: cobra.NoArgs}
	file, logging := addConfigFlag(cmd), addLogFlags(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		return winservice.Run(cmd.Context(), *f.name, func(ctx context.Context, started func()) error {
			out, err := logfile.New(f.beside(file.path, ".log"), serviceLogSize, serviceOlderLogs)
			if err != nil {
				return errors.Join(winservice.ErrNoLog, err)
			}
			return logging.with(out, func(log *slog.Logger) error {
				if err := keepCrashes(f.beside(file.path, "-crashes.log")); err != nil {
					log.Warn("a crash would leave no trace", "cause", err)
				}
				err := serve(ctx, file.path, log, started)
				if err != nil {
					log.Error("the service failed", "cause", err)
				}
				return err
			})
		})
	})
	return cmd
}

// keepCrashes stands in for standard error, which a service does not have.
func keepCrashes(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	return debug.SetCrashOutput(file, debug.CrashOptions{})
}

// An installation is the service as Windows has it.
type installation struct {
	running     bool
	config, log string
}

func (f serviceFlags) controlCommand(verb, short string, act func(context.Context, installation) (string, error)) *cobra.Command {
	return &cobra.Command{
		Use:     verb,
		Short:   short,
		Example: "  pagerbridge service " + verb,
		Args:    cobra.NoArgs,
		RunE: run(func(cmd *cobra.Command, _ []string) error {
			running, args, err := f.service().Describe()
			if err != nil {
				return err
			}
			flag := slices.Index(args, "--config")
			if flag < 3 || flag == len(args)-1 || !slices.Equal(args[1:3], []string{"service", "run"}) {
				return fmt.Errorf("the service %s was not installed by pagerbridge, and is left alone", *f.name)
			}
			config := args[flag+1]
			state, err := act(cmd.Context(), installation{running, config, f.beside(config, ".log")})
			if err != nil {
				return err
			}
			var r report
			r.line("The service %s is %s.", *f.name, state)
			r.row("Configuration:", config)
			r.row("Log:", f.beside(config, ".log"))
			return r.print(cmd)
		}),
	}
}

func (f serviceFlags) start(ctx context.Context, in installation) (string, error) {
	switch err := f.service().Start(ctx); {
	case errors.Is(err, winservice.ErrNoLog):
		return "", fmt.Errorf("%w, %s. Let it write in the folder with:\n  %s", err, in.log, grant(in.config))
	case errors.Is(err, winservice.ErrNotStarted):
		log, _ := os.ReadFile(in.log) // without it, the path must do
		lines := strings.TrimSpace(string(log))
		return "", fmt.Errorf("%w. The last line of %s is:\n%s", err, in.log, lines[strings.LastIndex(lines, "\n")+1:])
	default:
		return "running", err
	}
}

func (f serviceFlags) stop(ctx context.Context, _ installation) (string, error) {
	return "stopped", f.service().Stop(ctx)
}

func (f serviceFlags) status(_ context.Context, in installation) (string, error) {
	if !in.running {
		return "", fmt.Errorf("the service %s is not running: its log is %s", *f.name, in.log)
	}
	return "running", nil
}

func (f serviceFlags) uninstall(ctx context.Context, _ installation) (string, error) {
	return "removed, and its files are kept", f.service().Uninstall(ctx)
}
