package cli

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"
)

type logFlags struct{ format, level string }

func addLogFlags(cmd *cobra.Command) *logFlags {
	f := new(logFlags)
	cmd.Flags().StringVar(&f.format, "log-format", "text", "`FORMAT` of the log: text or json")
	cmd.Flags().StringVar(&f.level, "log-level", "info", "the lowest `LEVEL` to log: debug, info, warn or error")
	offer(cmd, "log-format", "text", "json")
	offer(cmd, "log-level", "debug", "info", "warn", "error")
	return f
}

// with gives work a log that no page waits for, and writes its last lines after.
func (f *logFlags) with(out io.Writer, work func(*slog.Logger) error) error {
	buffer := &logBuffer{out: out}
	defer buffer.flush()
	log, err := f.logger(buffer)
	if err != nil {
		return err
	}
	buffer.onLoss = func(lines int) { log.Error("the log was not being read, so lines were dropped", "lines", lines) }
	return work(log)
}

func (f *logFlags) logger(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.level)) != nil {
		return nil, misuse{fmt.Errorf("--log-level is debug, info, warn or error, not %q", f.level)}
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.format {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(jsonLines{out}, options)), nil
	}
	return nil, misuse{fmt.Errorf("--log-format is text or json, not %q", f.format)}
}
