// Package testenv finds what tests need from outside the repository: other
// people's programs and the reference files beside the checkout. It also holds
// the few assertions that all tests share.
package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for want of something, or fails it in CI, where
// everything is installed and a skip would hide a broken set-up.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Program returns the path of a program that the named Debian package installs.
func Program(tb testing.TB, name, debianPackage string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "%s not found: install the Debian package %s", name, debianPackage)
	}
	return path
}

// Server returns a program of a server's Debian package: where .ci/run unpacks it,
// or else where the package installs it.
func Server(tb testing.TB, path, debianPackage string) string {
	tb.Helper()
	if unpacked, err := exec.LookPath("/opt/" + debianPackage + path); err == nil {
		return unpacked
	}
	return Program(tb, path, debianPackage)
}

// Root returns the top folder of the repository.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

// Shared returns a path in the folder of DTDs and public samples, which is
// kept beside the repository because its files are not ours to ship.
func Shared(tb testing.TB, elem ...string) string {
	tb.Helper()
	path := filepath.Join(append([]string{Root(tb), "..", "shared"}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "%s not found: put the reference files in ../shared", path)
	}
	return path
}

// ValidWCTP checks each document with xmllint against the DTD of the version
// it declares. It runs as a subtest, so that a missing xmllint skips only this.
func ValidWCTP(t *testing.T, documents ...[]byte) {
	t.Helper()
	t.Run("xmllint", func(t *testing.T) {
		xmllint := Program(t, "xmllint", "libxml2-utils")
		for _, document := range documents {
			cmd := exec.CommandContext(t.Context(), xmllint, "--noout", "--nonet", "--dtdvalid", Shared(t, "dtd", dtdOf(t, document)), "-")
			cmd.Stdin = bytes.NewReader(document)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("xmllint: %v\n%s\n%s", err, out, document)
			}
		}
	})
}

func dtdOf(t *testing.T, document []byte) string {
	t.Helper()
	for version, file := range map[string]string{
		"1.0":           "wctpv1-0.dtd",
		"wctp-dtd-v1r1": "wctp-dtd-v1r1.dtd",
		"wctp-dtd-v1r2": "wctp-dtd-v1r2.dtd",
		"wctp-dtd-v1r3": "wctp-dtd-v1r3.dtd",
	} {
		if bytes.Contains(document, []byte(`wctpVersion="`+version+`"`)) {
			return file
		}
	}
	t.Fatalf("no known wctpVersion in\n%s", document)
	return ""
}
