package sim_test

import (
	"context"
	"net"
	"net/smtp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestRelay(t *testing.T) {
	mails := make(chan sim.Mail, 1)
	relay := &sim.Relay{Unknown: []string{"Gone@example.org"}, OnMail: func(m sim.Mail) { mails <- m }}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error, 1)
	go func() { served <- relay.Serve(ctx, listener) }()

	raw := []byte(strings.Join([]string{
		"Subject: =?utf-8?q?39_=C2=B0C?=", "Reply-To: Pager <p+1@example.org>", "Content-Type: multipart/mixed; boundary=b", "",
		"--b", "Content-Type: text/plain", "Content-Transfer-Encoding: quoted-printable", "", "Bed=204", "now",
		"--b", "Content-Type: application/pdf", "Content-Disposition: attachment; filename=a.pdf", "Content-Transfer-Encoding: base64", "", "JVBERg==",
		"--b--", "",
	}, "\r\n"))
	address := listener.Addr().String()
	send := func(to string) error { return smtp.SendMail(address, nil, "p@example.org", []string{to}, raw) }

	if err := send("gone@example.org"); err == nil || !strings.HasPrefix(err.Error(), "550") {
		t.Errorf("an unknown recipient gave %v", err)
	}
	idle, err := smtp.Dial(address)
	testenv.NoError(t, err)
	defer idle.Close()
	relay.SwitchOff()
	if idle.Noop() == nil || send("icu@example.org") == nil {
		t.Error("the relay answers while switched off")
	}
	relay.SwitchOn()
	testenv.NoError(t, send("icu@example.org"))
	testenv.Equal(t, "mail", <-mails, sim.Mail{
		From: "p@example.org", To: []string{"icu@example.org"}, Raw: raw, Subject: "39 °C", Text: "Bed 4\nnow",
		ReplyTo: "p+1@example.org", Attachment: []byte("%PDF"), AttachmentName: "a.pdf",
	})

	idle, err = smtp.Dial(address)
	testenv.NoError(t, err)
	defer idle.Close()
	stop()
	testenv.NoError(t, <-served)
	if idle.Noop() == nil {
		t.Error("a connection outlived Serve")
	}
}
