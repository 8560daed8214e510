package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTheDebianPackageRunsOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	dpkg := testenv.Program(t, "dpkg-deb", "dpkg")
	dist, root := t.TempDir(), t.TempDir()
	output := func(program string, args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir = dist
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s %v: %v\n%s", program, args, err, out)
		}
		return strings.TrimSpace(string(out))
	}
	// With the settings of TestMain's build, only the linking is done again.
	output("env", "DIST="+dist, "TARGETS=linux/"+runtime.GOARCH, "GOFLAGS=-trimpath=false", "CGO_ENABLED="+output("go", "env", "CGO_ENABLED"),
		filepath.Join(testenv.Root(t), ".ci", "release"), "v1.2.3-rc1")
	deb := "pagerbridge_1.2.3-rc1_" + runtime.GOARCH + ".deb"
	testenv.Contains(t, output("sha256sum", "--check", "SHA256SUMS"), deb+": OK")
	testenv.Equal(t, "version", output(dpkg, "--field", deb, "Version"), "1.2.3~rc1")
	testenv.Equal(t, "conffiles", output(dpkg, "--info", deb, "conffiles"), "/etc/pagerbridge/pagerbridge.toml")
	output(dpkg, "--extract", deb, root)

	program, config := root+"/usr/bin/pagerbridge", root+"/etc/pagerbridge/pagerbridge.toml"
	testenv.Contains(t, output(program, "version"), "pagerbridge 1.2.3-rc1 ")
	output(program, "check", "--config", root+"/usr/share/doc/pagerbridge/examples/hospital.toml")
	for _, file := range []string{"lib/systemd/system/pagerbridge.service", "usr/share/bash-completion/completions/pagerbridge", "usr/share/man/man1/pagerbridge-queue-list.1.gz"} {
		_, err := os.Stat(filepath.Join(root, file))
		testenv.NoError(t, err)
	}
	testenv.Contains(t, output("zcat", root+"/usr/share/doc/pagerbridge/NOTICES.gz"), "The Go Authors", "modernc.org/sqlite", "github.com/spf13/cobra", "Apache License")
	manualHoldsTogether(t, root+"/usr/share/doc/pagerbridge")

	term := newTerminal(t)
	rewrite(t, config, `"/var/lib/pagerbridge/`, `"`+root+"/", "127.0.0.1:8080", "127.0.0.1:0", "127.0.0.1:8081", "127.0.0.1:0", "127.0.0.1:4001", term.address)
	s := &server{process: start(t, "env", "--chdir", root, program, "serve", "--config", config), config: config}
	s.page("5551001", "from the package")
	term.await(t, "5551001: from the package")
	s.terminate()
}
