//go:build unix

package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// A Postgres is a server of the test's own, on loopback.
type Postgres struct {
	tb       testing.TB
	bin, dir string
	port     string
	// owner is set when the test is root, which PostgreSQL refuses to run as.
	owner     *syscall.Credential
	databases int
}

// StartPostgres starts a new server, which is removed when the test ends.
func StartPostgres(tb testing.TB) *Postgres {
	tb.Helper()
	return startPostgres(tb, "initdb", "--no-sync", "--auth=trust", "--username=test", "--encoding=UTF8", "--locale=C", "data")
}

// StartStandby starts a server that follows this one, asynchronously.
func (p *Postgres) StartStandby(tb testing.TB) *Postgres {
	tb.Helper()
	return startPostgres(tb, "pg_basebackup", "-h", "127.0.0.1", "-p", p.port, "-U", "test", "-D", "data", "--no-sync", "--checkpoint=fast", "--write-recovery-conf")
}

// startPostgres starts a server on the folder "data" that a program makes.
func startPostgres(tb testing.TB, program string, args ...string) *Postgres {
	tb.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		found = []string{Program(tb, "initdb", "postgresql")}
	}
	dir, err := os.MkdirTemp("", "pagerbridge-pg-") // TempDir's parent is closed to other users
	NoError(tb, err)
	tb.Cleanup(func() { os.RemoveAll(dir) })
	p := &Postgres{tb: tb, bin: filepath.Dir(found[len(found)-1]), dir: dir}
	if os.Geteuid() == 0 {
		nobody, err := user.Lookup("nobody")
		NoError(tb, err)
		id, err := strconv.Atoi(nobody.Uid)
		NoError(tb, err)
		NoError(tb, os.Chown(dir, id, id))
		p.owner = &syscall.Credential{Uid: uint32(id), Gid: uint32(id)}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	NoError(tb, err)
	_, p.port, _ = net.SplitHostPort(listener.Addr().String())
	listener.Close()

	NoError(tb, p.run(program, args...))
	tb.Cleanup(func() { _ = p.run("pg_ctl", "stop", "-D", "data", "-m", "immediate") }) // it may be stopped already
	p.Start()
	return p
}

func (p *Postgres) run(program string, args ...string) error {
	cmd := exec.Command(filepath.Join(p.bin, program), args...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s%s", program, err, out, p.Log())
	}
	return nil
}

// Start starts the server, and waits until it takes connections.
func (p *Postgres) Start() {
	p.tb.Helper()
	NoError(p.tb, p.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", "-h 127.0.0.1 -k '' -p "+p.port))
}

// Crash stops the server in immediate mode, so that it must recover from its log.
func (p *Postgres) Crash() {
	p.tb.Helper()
	NoError(p.tb, p.run("pg_ctl", "stop", "-D", "data", "-m", "immediate"))
}

// Address is the server's host and port.
func (p *Postgres) Address() string { return "127.0.0.1:" + p.port }

// AwaitReplayOf waits until a standby has all that its primary has written so far.
func (p *Postgres) AwaitReplayOf(primary *Postgres) {
	p.tb.Helper()
	written := primary.query(`SELECT pg_current_wal_flush_lsn()`)
	Eventually(p.tb, "the standby", func() bool { return p.query(`SELECT pg_last_wal_replay_lsn() >= '`+written+`'`) == "t" })
}

func (p *Postgres) query(sql string) string {
	p.tb.Helper()
	out, err := exec.Command(filepath.Join(p.bin, "psql"), "-XAt", "-h", "127.0.0.1", "-p", p.port, "-U", "test", "-c", sql, "postgres").Output()
	NoError(p.tb, err)
	return strings.TrimSpace(string(out))
}

// Promote makes a standby the primary, and waits until it is.
func (p *Postgres) Promote() {
	p.tb.Helper()
	NoError(p.tb, p.run("pg_ctl", "promote", "-D", "data"))
}

// NewDatabase creates an empty database, and returns its URL.
func (p *Postgres) NewDatabase() string {
	p.tb.Helper()
	p.databases++
	name := "test" + strconv.Itoa(p.databases)
	NoError(p.tb, p.run("createdb", "-h", "127.0.0.1", "-p", p.port, "-U", "test", name))
	return fmt.Sprintf("postgres://test@%s/%s?sslmode=disable", p.Address(), name)
}

// Log returns what the server has logged.
func (p *Postgres) Log() string {
	log, _ := os.ReadFile(filepath.Join(p.dir, "log"))
	return string(log)
}
