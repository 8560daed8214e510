package tap

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

func (w *ward) steps(t *testing.T, verbsAndArguments ...string) {
	t.Helper()
	for i := 0; i < len(verbsAndArguments); i += 2 {
		testenv.NoError(t, w.step(verbsAndArguments[i], verbsAndArguments[i+1]))
		synctest.Wait()
	}
}

func TestInputShutsOutAGuesserForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWard(t, InputConfig{Password: "sesame"})
		for i := range 10 {
			w.steps(t, "connect", "192.0.2.1", "send", "\x1bPG1"+strconv.Itoa(i)+"\r", "expect", wire.BadPassword.String()+"\r\x1b\x04\r")
		}
		w.steps(t, "send", "\x1bPG1sesame\r", "expect", wire.Unavailable.String()+"\r\x1b\x04\r")
		w.steps(t, "connect", "192.0.2.2", "logon", "sesame")
		w.steps(t, "wait", "5m", "connect", "192.0.2.1", "logon", "sesame")
	})
}

func TestInputSendersThatHangDripOrDrop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWard(t, InputConfig{})
		block := string(wire.Block{Information: []byte("101\rDo not give\r"), Terminator: wire.ETX}.Bytes())
		for cut := 1; cut < len(block)-1; cut++ {
			w.steps(t, "connect", "192.0.2.1", "send", block[:cut], "hangup", "")
			w.steps(t, "connect", "192.0.2.1", "send", block[:cut])
			said, err := w.read(5 * time.Second)
			testenv.NoError(t, err)
			testenv.Contains(t, said, string(rune(wire.NAK)))
		}
		w.steps(t, "connect", "192.0.2.1", "send", block[:5])
		for range 100 {
			w.steps(t, "wait", "3s", "send", "x")
		}
		w.steps(t, "expect", wire.InputTimeout.String()+"\r\x15\r")
		w.steps(t, "block", "101\rThe first\r\x03", "paged", "101 The first")
	})
}
