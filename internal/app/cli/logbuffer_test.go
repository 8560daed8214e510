package cli

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestLogLinesAreWrittenTogetherWithinAMoment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, out := io.Pipe()
		log, start := &logBuffer{out: out}, time.Now()
		fmt.Fprintln(log, "one")
		fmt.Fprintln(log, "two")
		written := make([]byte, 100)
		n, err := reader.Read(written)
		testenv.NoError(t, err)
		testenv.Equal(t, "one write", string(written[:n]), "one\ntwo\n")
		testenv.Equal(t, "delay", time.Since(start), logDelay)
	})
}

func TestAReaderThatStopsReadingHoldsUpNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, out := io.Pipe()
		log := &logBuffer{out: out}
		log.onLoss = func(lines int) { fmt.Fprintln(log, lines, "lost") }
		fmt.Fprintln(log, "first")
		time.Sleep(time.Minute)

		start, long := time.Now(), strings.Repeat("x", logHeldMost)
		for _, line := range []string{long, "dropped", "dropped"} {
			fmt.Fprintln(log, line)
		}
		testenv.Equal(t, "wait to log", time.Since(start), 0)
		log.flush()
		testenv.Equal(t, "wait to exit", time.Since(start), logLastWait)

		go func() {
			log.flush()
			out.Close()
		}()
		written, err := io.ReadAll(reader)
		testenv.NoError(t, err)
		testenv.Equal(t, "once it reads again", strings.Replace(string(written), long, "long", 1), "first\nlong\n2 lost\n")
	})
}
