package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A kill leaves the kernel's cache intact, so only the order of system calls
// shows that an acknowledged page would outlast a power cut.
func TestEachAcknowledgementFollowsASync(t *testing.T) {
	t.Parallel()
	const pages = 5
	strace := testenv.Program(t, "strace", "strace")
	l, trace := newLedger(t), filepath.Join(t.TempDir(), "trace")
	config := writeConfig(t, everyInput+"%s%s%s", l.addInputs(), l.pager.link(), l.phones.link())
	// With -D the bridge itself is the child, and so gets the signals.
	s := &server{process: start(t, strace, "-D", "-f", "--seccomp-bpf", "-y", "-s", "8192", "-o", trace,
		"-e", "trace=write,pwrite64,fsync,fdatasync", binary, "serve", "--config", config)}
	s.await("msg=ready")
	text := func(input string, n int) string { return fmt.Sprintf("%s page %d.", input, n) }
	for n := range pages {
		for _, d := range l.doors {
			testenv.NoError(t, d.send(t.Context(), s.address(d.input), "5551001", text(d.input, n)))
		}
		for _, f := range l.feeds {
			f.offer("5551001", text(f.input, n))
			l.pager.await(t, text(f.input, n))
		}
	}
	testenv.Eventually(t, "the last mail to be moved", func() bool { return l.mailbox.Count("Processed") == pages })
	s.terminate()

	calls := readTrace(t, trace)
	writes, syncs := matching(calls, `^pwrite64\(\d+<[^>]*-wal>`), matching(calls, `^f(data)?sync\(\d+<[^>]*-wal>.* = 0$`)
	for input, yes := range map[string]string{
		"web": `wctp-ClientSuccess`, "mail": `OK: queued as`, "ward": `\\6\\r`, "snpp": `250 Message queued`,
		"api": `HTTP/1.1 202 `, "monitors": `MSA\|CA\|`, "panel": `"\\6"`, "mailbox": `UID MOVE `,
		"phone": `\\200\\0\\0\\5\\0\\0\\0\\0`, // deliver_sm_resp with status 0
	} {
		answers := matching(calls, `^write\(\d+<(socket|TCP).*`+yes)
		switch input {
		case "panel":
			answers = everySecond(answers) // the others answer a selection
		case "mailbox":
			answers = slices.Delete(answers, 1, 2) // the first mail is moved again once its folder is made
		}
		testenv.Equal(t, "acknowledgements by "+input, len(answers), pages)
		for n, answer := range answers {
			first := slices.IndexFunc(writes, func(write systemCall) bool { return strings.Contains(write.text, text(input, n)) })
			if first < 0 || !slices.ContainsFunc(syncs, func(sync systemCall) bool {
				return writes[first].ended < sync.began && sync.ended < answer.began
			}) {
				t.Errorf("%q was acknowledged before it was written and synced", text(input, n))
			}
		}
	}
}

func everySecond(calls []systemCall) (second []systemCall) {
	for i := 1; i < len(calls); i += 2 {
		second = append(second, calls[i])
	}
	return second
}

// A systemCall began and ended at lines of a trace.
type systemCall struct {
	text         string
	began, ended int
}

// readTrace joins the calls that strace split because another thread's came between.
func readTrace(t *testing.T, path string) (calls []systemCall) {
	trace, err := os.ReadFile(path)
	testenv.NoError(t, err)
	latest := map[string]int{}
	for i, line := range strings.Split(string(trace), "\n") {
		thread, text, _ := strings.Cut(line, " ")
		if text = strings.TrimSpace(text); strings.HasPrefix(text, "<... ") {
			call := &calls[latest[thread]]
			call.text, call.ended = call.text+text, i
		} else {
			latest[thread] = len(calls)
			calls = append(calls, systemCall{text, i, i})
		}
	}
	return calls
}

func matching(calls []systemCall, pattern string) []systemCall {
	expression := regexp.MustCompile(pattern)
	return slices.DeleteFunc(slices.Clone(calls), func(call systemCall) bool { return !expression.MatchString(call.text) })
}
