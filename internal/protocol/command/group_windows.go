package command

import (
	"context"
	"os/exec"
	"strconv"
	"time"
)

// cancelAsGroup makes the end of cmd's context kill its children too. If that
// fails, the program itself is still killed once WaitDelay has passed.
func cancelAsGroup(cmd *exec.Cmd) {
	cmd.Cancel = func() error {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		return exec.CommandContext(ctx, "taskkill", "/T", "/F", "/PID", strconv.Itoa(cmd.Process.Pid)).Run()
	}
}
