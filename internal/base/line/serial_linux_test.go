package line

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const patience = 5 * time.Second

// pseudoTerminal returns the far end of a new serial device.
func pseudoTerminal(t *testing.T) (*os.File, *Device) {
	t.Helper()
	master, slave, err := pty.Open()
	if err != nil {
		testenv.Missing(t, "no pseudo-terminals: %v", err)
	}
	device := &Device{Path: slave.Name(), Baud: 9600}
	t.Cleanup(func() {
		device.Release()
		slave.Close()
		master.Close()
	})
	return master, device
}

func openPort(t *testing.T, device *Device) io.ReadWriteCloser {
	t.Helper()
	conn, err := device.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func openLine(t *testing.T, device *Device) *Line {
	t.Helper()
	return New(openPort(t, device), Options{Parity: Even, WriteTimeout: patience})
}

// takeLowDescriptors does to the process what a thousand clients would.
func takeLowDescriptors(t *testing.T) {
	t.Helper()
	for {
		file, err := os.Open(os.DevNull)
		if err != nil {
			testenv.Missing(t, "raise the limit on open files above %d: %v", selectLimit, err)
		}
		t.Cleanup(func() { file.Close() })
		if file.Fd() >= selectLimit {
			return
		}
	}
}

func TestParityOnAPort(t *testing.T) {
	master, device := pseudoTerminal(t)
	l := openLine(t, device)
	if _, err := l.Write(t.Context(), []byte("ID=\r")); err != nil {
		t.Fatal(err)
	}
	got := make([]byte, 4)
	if _, err := io.ReadFull(master, got); err != nil || string(got) != "\xc9\x44\xbd\x8d" {
		t.Errorf("the far end read % x, %v", got, err)
	}
	_, _ = master.WriteString("\xc9")
	if b, err := l.Next(t.Context(), time.Now().Add(patience)); b != 'I' || err != nil {
		t.Errorf("read %q, %v", b, err)
	}
	if l.SetDTR(false) == nil {
		t.Error("a pseudo-terminal claims to have DTR")
	}
}

func TestSilenceIsNotAHangUp(t *testing.T) {
	master, device := pseudoTerminal(t)
	l := openLine(t, device)
	if _, err := l.Next(t.Context(), time.Now().Add(3*readPoll)); !errors.Is(err, ErrTimeout) {
		t.Errorf("silence gave %v", err)
	}
	master.Close()
	if _, err := l.Next(t.Context(), time.Now().Add(patience)); err == nil || errors.Is(err, ErrTimeout) {
		t.Errorf("a hang-up gave %v", err)
	}
}

func TestPortReopensInABusyProcess(t *testing.T) {
	master, device := pseudoTerminal(t)
	device.Reserve()
	for range 2 * reserveSize {
		takeLowDescriptors(t)
		l := openLine(t, device)
		_, _ = master.WriteString("x")
		if b, err := l.Next(t.Context(), time.Now().Add(patience)); b != 'x' || err != nil {
			t.Fatalf("read %q, %v", b, err)
		}
		l.Close()
	}
}

func TestHighDescriptorIsAFaultNotAPanic(t *testing.T) {
	_, device := pseudoTerminal(t)
	takeLowDescriptors(t)
	_, err := openLine(t, device).Next(t.Context(), time.Now().Add(patience))
	if err == nil || !strings.Contains(err.Error(), "files open") {
		t.Errorf("got %v", err)
	}
}

func TestWriteAfterCloseReachesNoFile(t *testing.T) {
	_, device := pseudoTerminal(t)
	conn := openPort(t, device)
	device.Release()
	conn.Close()
	path := filepath.Join(t.TempDir(), "bystander")
	for range 2 * reserveSize { // one of these gets the port's number
		file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
	}
	if _, err := conn.Write([]byte("page")); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Write gave %v", err)
	}
	if got, err := os.ReadFile(path); err != nil || len(got) > 0 {
		t.Errorf("another file now holds %q, %v", got, err)
	}
}

func TestBlockedWriteHoldsUpNobody(t *testing.T) {
	_, device := pseudoTerminal(t)
	conn := openPort(t, device)
	l := New(conn, Options{WriteTimeout: 4 * readPoll})
	var err error
	for i := 0; i < 1<<12 && err == nil; i++ {
		_, err = l.Write(t.Context(), make([]byte, 256))
	}
	if !errors.Is(err, errStuck) {
		t.Fatalf("writing to a port that nobody reads gave %v", err)
	}
	select {
	case <-conn.(*port).released:
	case <-time.After(patience):
		t.Error("the port was never released for reopening")
	}
}

func TestChildrenDoNotInheritAPort(t *testing.T) {
	inherited := func() []string {
		out, err := exec.CommandContext(t.Context(), "ls", "/proc/self/fd").Output()
		testenv.NoError(t, err)
		return strings.Fields(string(out))
	}
	_, device := pseudoTerminal(t)
	before := inherited()
	openPort(t, device)
	if after := inherited(); len(after) > len(before) {
		t.Errorf("a child had descriptors %v, and with a port open has %v", before, after)
	}
}
