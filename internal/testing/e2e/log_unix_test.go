//go:build unix

package e2e

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestPagingGoesOnWhenTheReaderOfTheLogHasGone(t *testing.T) {
	term := newTerminal(t)
	reader, log, err := os.Pipe()
	testenv.NoError(t, err)
	p := &process{t: t, cmd: exec.Command(binary, "serve", "--config", writeConfig(t, "%s", webInput+term.link())), exited: make(chan struct{})}
	p.cmd.Stderr = log
	testenv.NoError(t, p.cmd.Start())
	log.Close()
	go func() {
		_ = p.cmd.Wait() // ProcessState has the status
		close(p.exited)
	}()
	t.Cleanup(p.kill)
	for lines := bufio.NewScanner(reader); lines.Scan() && !strings.Contains(lines.Text(), "msg=ready"); {
		_, _ = p.output.Write([]byte(lines.Text() + "\n"))
	}
	reader.Close()

	s := &server{process: p}
	for _, text := range []string{"Bed 4", "Bed 5"} {
		s.page("5551001", text)
		term.await(t, text)
	}
	s.terminate()
}
