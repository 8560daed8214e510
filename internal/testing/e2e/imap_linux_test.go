package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// Where .ci/run unpacks Debian's two packages.
const dovecotCore, dovecotIMAP = "/opt/dovecot-core/usr", "/opt/dovecot-imapd/usr"

const dovecotConfig = `
base_dir = DIR/run
state_dir = DIR/run
libexec_dir = CORE/lib/dovecot
log_path = /dev/stderr
import_environment = LD_LIBRARY_PATH
default_login_user = USER
default_internal_user = USER
default_internal_group = GROUP
first_valid_uid = 1
protocols = imap
listen = 127.0.0.1
ssl_cert = <CERT
ssl_key = <KEY
mail_location = maildir:DIR/mail
auth_mechanisms = xoauth2
auth_failure_delay = 0
passdb {
  driver = oauth2
  args = DIR/oauth2.conf
}
userdb {
  driver = static
  args = uid=USER gid=GROUP home=DIR/mail
}
service anvil {
  chroot =
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}
service imap {
  executable = IMAPD/lib/dovecot/imap
}
service imap-urlauth {
  executable = IMAPD/lib/dovecot/imap-urlauth
}
service imap-urlauth-login {
  executable = IMAPD/lib/dovecot/imap-urlauth-login
}
service imap-urlauth-worker {
  executable = IMAPD/lib/dovecot/imap-urlauth-worker
}
service imap-hibernate {
  executable = IMAPD/lib/dovecot/imap-hibernate
}
service imap-login {
  executable = IMAPD/lib/dovecot/imap-login
  chroot =
  inet_listener imap {
    port = 0
  }
  inet_listener imaps {
    address = 127.0.0.1
    port = PORT
  }
}
`

// A dovecot is Debian's IMAP server, with one mailbox that only a token opens.
type dovecot struct {
	*process
	tokens                *mailtest.Tokens
	address, caFile, mail string
	uid, gid              int
}

func newDovecot(t *testing.T) *dovecot {
	program := testenv.Program(t, dovecotCore+"/sbin/dovecot", "dovecot-core, unpacked as .ci/run does")
	testenv.Program(t, dovecotIMAP+"/lib/dovecot/imap", "dovecot-imapd, unpacked as .ci/run does")
	if _, err := os.Stat("/usr/lib/dovecot/modules"); err != nil {
		testenv.Missing(t, "Dovecot's modules are not where it looks for them: link them as .ci/run does")
	}
	owner, err := user.Current()
	if os.Geteuid() == 0 { // Dovecot serves no mail as root
		owner, err = user.Lookup("nobody")
	}
	testenv.NoError(t, err)
	group, err := user.LookupGroupId(owner.Gid)
	testenv.NoError(t, err)
	dir, err := os.MkdirTemp("", "dovecot-") // t.TempDir is closed to others, and too long for sockets
	testenv.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })

	d := &dovecot{tokens: mailtest.NewTokens(t, mailtest.User), mail: filepath.Join(dir, "mail")}
	d.uid, _ = strconv.Atoi(owner.Uid)
	d.gid, _ = strconv.Atoi(owner.Gid)
	for _, folder := range []string{"", "mail", "mail/new", "mail/cur", "mail/tmp"} {
		testenv.NoError(t, os.MkdirAll(filepath.Join(dir, folder), 0o700))
		testenv.NoError(t, os.Chown(filepath.Join(dir, folder), d.uid, d.gid))
	}
	free := listen(t)
	d.address = free.Addr().String()
	var key string
	d.caFile, key = testenv.Certificate(t)
	config := strings.NewReplacer("DIR", dir, "CORE", dovecotCore, "IMAPD", dovecotIMAP, "USER", owner.Username, "GROUP", group.Name,
		"CERT", d.caFile, "KEY", key, "PORT", strconv.Itoa(free.Addr().(*net.TCPAddr).Port)).Replace(dovecotConfig)
	file := filepath.Join(dir, "dovecot.conf")
	testenv.NoError(t, os.WriteFile(file, []byte(config), 0o644))
	testenv.NoError(t, os.WriteFile(filepath.Join(dir, "oauth2.conf"), []byte("tokeninfo_url = "+d.tokens.URL+"/info?token=\n"), 0o644))
	free.Close()
	// Dovecot would look for doveconf in /usr/bin, so doveconf is run first, and runs Dovecot.
	d.process = start(t, "env", "LD_LIBRARY_PATH="+dovecotCore+"/lib/dovecot:"+dovecotCore+"/lib/dovecot/modules/old-stats", dovecotCore+"/bin/doveconf",
		"-f", "service=master", "-c", file, "-m", "master", "-p", "-e", program, "-F", "-c", file)
	t.Cleanup(func() { // only then does it end its children
		_ = d.cmd.Process.Signal(syscall.SIGTERM)
		d.wait()
	})
	d.await("starting up")
	return d
}

// input is the table of an input that reads the mailbox.
func (d *dovecot) input(name string) string {
	return fmt.Sprintf("[input.%s]\ntype = 'imap'\naddress = %q\ntls = 'implicit'\nca_file = %q\nuser = %q\nsenders = ['*@example.org']\npoll_interval = '200ms'\n%s",
		name, d.address, d.caFile, mailtest.User, d.tokens.Table())
}

// deliver drops a mail in the maildir.
func (d *dovecot) deliver(mail string) {
	file, err := os.CreateTemp(filepath.Join(d.mail, "tmp"), "")
	testenv.NoError(d.t, err)
	_, err = file.WriteString(mail)
	testenv.NoError(d.t, errors.Join(err, file.Chown(d.uid, d.gid), file.Close()))
	testenv.NoError(d.t, os.Rename(file.Name(), filepath.Join(d.mail, "new", filepath.Base(file.Name()))))
}

// holds waits until a folder has so many mails. The inbox's name is empty.
func (d *dovecot) holds(folder string, mails int) {
	d.t.Helper()
	testenv.Eventually(d.t, fmt.Sprintf("%d mails in %q", mails, folder), func() bool {
		found, _ := filepath.Glob(filepath.Join(d.mail, folder, "[nc][eu][wr]", "*"))
		return len(found) == mails
	})
}

func TestDovecotWithOAuth(t *testing.T) {
	t.Parallel()
	box, term, relay := newDovecot(t), newTerminal(t), newRelay(t)
	config := writeConfig(t, `%s%s%s
[link.relay]
type = "smtp"
address = %q
from = %q
plain_sender = true
[subscriber.bob]
devices = ["relay:bob@ward.test"]
`, webInput, box.input("box"), term.link(), relay.address, mailtest.User)

	checked := command(t, 1, "check", "--links", "--json", "-c", writeConfig(t, "%s%s%s", box.input("right"),
		strings.Replace(box.input("stranger"), mailtest.User, "other@example.org", 1), box.input("lost")+"folder = 'Nowhere'\n"))
	testenv.Contains(t, checked, `"name":"right","type":"imap","check":"ok"`, "the token was refused", `opening the folder \"Nowhere\"`, "2 of 3 inputs failed")

	s := serve(t, config)
	box.deliver("From: nurse@example.org\nTo: pages+5551001@example.org\nSubject: Unproven\n\n")
	box.deliver(mailtest.Vouched + "To: pages+5551001@example.org\nSubject: Code blue\n\nBed 4\n")
	term.await(t, "5551001: Code blue")
	box.holds(".Processed", 1)
	box.holds(".Set aside", 1)

	// The provider has replaced the Message-ID, and the reply ignores Reply-To.
	query := s.page("bob", "Bed 5")
	thread := regexp.MustCompile(`References: (<.*>)`).FindStringSubmatch(relay.await(t, "Bed 5"))[1]
	box.deliver("From: bob@ward.test\nTo: pages@example.org\nIn-Reply-To: <new@provider.test>\nReferences: " + thread + " <new@provider.test>\n\nComing\n")
	s.hears(query, "reply Coming")
	box.holds("", 0)
	testenv.Equal(t, "pages", len(term.all()), 1)
	testenv.Equal(t, "a token in the log", strings.Contains(s.output.String(), "access-"), false)
	s.terminate()
}
