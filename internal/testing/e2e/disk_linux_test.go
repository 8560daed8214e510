package e2e

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// smallDisk returns a folder, and a way to leave a server no room in it and to
// give the room back. Without the right to mount, a limit on file size stands in.
func smallDisk(t *testing.T) (folder string, fill func(*server) (free func())) {
	const size = 24 << 20 // too small for the log to set room aside, which would put off the failure
	folder = t.TempDir()
	if err := syscall.Mount("tmpfs", folder, "tmpfs", 0, "size="+strconv.Itoa(size)); err != nil {
		t.Log("limiting file size, since a tmpfs cannot be mounted:", err)
		prlimit := testenv.Program(t, "prlimit", "util-linux")
		return folder, func(s *server) func() {
			limit := func(bytes string) {
				testenv.Equal(t, "prlimit's status", start(t, prlimit, "--pid", strconv.Itoa(s.cmd.Process.Pid), "--fsize="+bytes+":").wait(), 0)
			}
			limit("4096")
			return func() { limit("unlimited") }
		}
	}
	t.Cleanup(func() { testenv.NoError(t, syscall.Unmount(folder, syscall.MNT_DETACH)) })
	return folder, func(*server) func() {
		ballast := filepath.Join(folder, "ballast")
		if err := os.WriteFile(ballast, make([]byte, size), 0o600); !errors.Is(err, syscall.ENOSPC) {
			t.Fatal("filling the disk:", err)
		}
		return func() { testenv.NoError(t, os.Remove(ballast)) }
	}
}

func TestAFullDiskPutsSendersOff(t *testing.T) {
	t.Parallel()
	folder, fill := smallDisk(t)
	l := newLedger(t)
	sms := newWire(t, l.phones.address)
	s := serve(t, writeConfig(t, "store = %q\n"+everyInput+"%s%s%s", filepath.Join(folder, "pages.db"), l.addInputs(), l.pager.link(), (&smsc{address: sms.address}).link()))
	l.aim(s)
	l.begin(100 * time.Millisecond)
	l.flows()

	free := fill(s)
	s.awaitHealth(http.StatusServiceUnavailable)
	s.putsOff()
	l.phones.Text(nursePhone, "pageto:5557001 Put off")
	testenv.Eventually(t, "deliver_sm_resp with status 0x64", func() bool { return strings.Contains(sms.said.String(), "\x80\x00\x00\x05\x00\x00\x00\x64") })

	free()
	s.awaitHealth(http.StatusOK)
	l.retryTexts()
	l.pager.await(t, "Put off")
	l.flows()

	// What was acknowledged as the disk filled must be in the file, not only in memory.
	fill(s)
	s.awaitHealth(http.StatusServiceUnavailable)
	l.aim()
	s.kill()
	testenv.NoError(t, os.RemoveAll(filepath.Join(folder, "ballast")))
	serve(t, s.config)
	l.balance()
	if slices.Contains(l.pager.all(), "5559999: No room") {
		t.Error("a page that was put off was sent all the same")
	}
}
