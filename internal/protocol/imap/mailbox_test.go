package imap

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"strings"
	"sync"
	"testing"

	goimap "github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapserver"
	"github.com/emersion/go-imap/v2/imapserver/imapmemserver"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func listen(t testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func check(t *testing.T, config Config) string {
	config.User = mailtest.User
	mailbox, err := NewMailbox(config)
	testenv.NoError(t, err)
	return fmt.Sprint(mailbox.Check(t.Context()))
}

func TestTLS(t *testing.T) {
	t.Parallel()
	cert, key := testenv.Certificate(t)
	pair, err := tls.LoadX509KeyPair(cert, key)
	testenv.NoError(t, err)
	secure := &tls.Config{Certificates: []tls.Certificate{pair}}
	memory, user := imapmemserver.New(), imapmemserver.NewUser(mailtest.User, mailtest.Password)
	testenv.NoError(t, user.Create("INBOX", nil))
	memory.AddUser(user)
	server := imapserver.New(&imapserver.Options{
		NewSession: func(*imapserver.Conn) (imapserver.Session, *imapserver.GreetingData, error) {
			return memory.NewSession(), nil, nil
		},
		Caps: goimap.CapSet{goimap.CapIMAP4rev1: {}, goimap.CapMove: {}}, TLSConfig: secure, Logger: log.New(io.Discard, "", 0),
	})
	defer server.Close()
	for security, listener := range map[string]net.Listener{startTLS: listen(t), implicitTLS: tls.NewListener(listen(t), secure)} {
		go func() { _ = server.Serve(listener) }()
		config := Config{Address: listener.Addr().String(), TLS: security, Password: mailtest.Password}
		testenv.Contains(t, check(t, config), "certificate")
		config.CAFile = cert
		testenv.Equal(t, security, check(t, config), "<nil>")
	}

	plain := listen(t)
	mailtest.NewMailbox(t, plain)
	testenv.Contains(t, check(t, Config{Address: plain.Addr().String(), TLS: startTLS, Password: mailtest.Password}), "connecting with tls = starttls")
}

// scripted starts a server that offers some capabilities, and has one answer to a login.
// TAG stands for the command's tag.
func scripted(t *testing.T, capabilities, login string) string {
	listener := listen(t)
	serve := func(conn net.Conn) {
		defer conn.Close()
		fmt.Fprint(conn, "* OK hello\r\n")
		var tag string
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			answer := "TAG BAD Invalid base64"
			if words := strings.Fields(lines.Text()); len(words) > 1 {
				tag = words[0]
				answer = map[string]string{
					"CAPABILITY": "* CAPABILITY IMAP4rev1 SASL-IR " + capabilities + "\r\nTAG OK done", "AUTHENTICATE": login, "SELECT": "TAG OK done",
				}[words[1]]
			}
			fmt.Fprint(conn, strings.ReplaceAll(answer, "TAG", tag)+"\r\n")
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(conn)
		}
	}()
	return listener.Addr().String()
}

func TestServersThatWillNotDo(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		capabilities, login, want string
		tokens                    int
	}{
		{"AUTH=XOAUTH2", "TAG NO AUTHENTICATE failed.", "logging in: the token was refused: AUTHENTICATE failed.", 2},
		{"AUTH=XOAUTH2", "+ eyJzdGF0dXMiOiI0MDAifQ==", "logging in: the token was refused with status 400", 2},
		{"AUTH=XOAUTH2", "* Bed 4", "logging in: the connection broke, or the answer was not IMAP", 1},
		{"AUTH=PLAIN", "TAG OK done", "logging in: the server does not offer XOAUTH2", 1},
		{"AUTH=XOAUTH2", "TAG OK done", `opening the folder "INBOX": the server lacks MOVE (RFC 6851), which this input needs`, 1},
	} {
		tokens := mailtest.NewTokens(t, mailtest.User)
		testenv.Equal(t, "error", check(t, Config{
			Address: scripted(t, test.capabilities, test.login),
			OAuth:   oauth.Config{TokenURL: tokens.URL + "/token", ClientID: mailtest.ClientID, ClientSecret: mailtest.ClientSecret},
		}), test.want)
		testenv.Equal(t, "tokens asked for", len(tokens.Requests()), test.tokens)
	}
}

// BenchmarkBacklog times the paging of a folder full of new mail, on loopback and SQLite.
func BenchmarkBacklog(b *testing.B) {
	for _, mails := range []int{100, 1000} {
		b.Run(fmt.Sprint(mails), func(b *testing.B) {
			listener, pager := listen(b), new(bridgetest.Link)
			box := mailtest.NewMailbox(b, listener)
			r := bridgetest.Start(b, bridge.Config{
				Links: []bridge.LinkConfig{{Name: "pager", Link: pager}}, Routes: []bridge.Route{{Match: "555*", Links: []string{"pager"}}},
			})
			mailbox, err := NewMailbox(Config{Address: listener.Addr().String(), User: mailtest.User, Password: mailtest.Password, Senders: bridge.Patterns{"*"}})
			testenv.NoError(b, err)
			sent := 0
			for b.Loop() {
				for range mails {
					sent++
					box.Page(fmt.Sprint(sent), "5551001", "Bed 4")
				}
				ctx, stop := context.WithCancel(b.Context())
				var serving sync.WaitGroup
				serving.Go(func() { _ = NewInput(mailbox, r.Bridge, r.Log).Serve(ctx, nil) })
				testenv.Eventually(b, "the pages", func() bool { return pager.Attempts() == sent && box.Count("INBOX") == 0 })
				stop()
				serving.Wait()
			}
			b.ReportMetric(float64(sent)/b.Elapsed().Seconds(), "mails/s")
		})
	}
}
