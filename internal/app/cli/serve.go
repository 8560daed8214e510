package cli

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/app/daemon"
	"github.com/pagerbridge/pagerbridge/internal/app/demo"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Run the bridge",
		Long:    "Run the bridge. SIGHUP reloads the configuration, as the reload command does.\nSIGTERM finishes what is in flight and stops.",
		Example: "  pagerbridge serve --config /etc/pagerbridge/pagerbridge.toml\n  pagerbridge serve --log-format json --log-level warn",
		Args:    cobra.NoArgs,
	}
	file := addConfigFlag(cmd)
	logging := addLogFlags(cmd)
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		return logging.with(cmd.ErrOrStderr(), func(log *slog.Logger) error {
			// Uncaught, SIGPIPE ends the process when the log's reader has gone. Ignored, it
			// would stay ignored in the programs that a command link runs.
			signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
			return serve(cmd.Context(), file.path, log, func() {})
		})
	})
	return cmd
}

// serve runs a file's bridge until ctx ends. It calls started once nothing more can stop it from starting.
func serve(ctx context.Context, path string, log *slog.Logger, started func()) error {
	// From the very start, since by default SIGHUP ends the process.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	config, err := configs.Load(path, log)
	if err != nil {
		return err
	}
	daemon.LimitMemory()
	d, err := daemon.Open(ctx, config, log)
	if err != nil {
		return err
	}
	started()
	stopped := make(chan error)
	go func() { stopped <- d.Run(ctx) }()
	for {
		select {
		case <-hangUps:
			d.HangUp(ctx)
		case err := <-stopped:
			return err
		}
	}
}

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Run the bridge among simulated devices, with no set-up",
		Example: "  pagerbridge demo",
		Args:    cobra.NoArgs,
	}
	once := cmd.Flags().Bool("once", false, "stop when the first page has arrived")
	cmd.RunE = run(func(cmd *cobra.Command, _ []string) error {
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		return demo.Run(cmd.Context(), demo.Options{Once: *once, Program: program(), Out: cmd.OutOrStdout(), Log: log})
	})
	return cmd
}

// program returns what the user types to run this binary.
func program() string {
	if strings.Contains(os.Args[0], string(filepath.Separator)+"go-build") {
		return "go run ./cmd/pagerbridge"
	}
	return os.Args[0]
}
