package e2e

import (
	"context"
	"fmt"
	"net"
	"net/smtp"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// everyInput opens each kind of input that listens, and lets the nurse's phone send pages.
const everyInput = `domain = "pager.example.org"` + webInput + mailInput + wardInputs + httpInput + monitorInput + panelInput + `
[console]
listen = "127.0.0.1:0"
[subscriber]
nurse.devices = ["sms:` + nursePhone + `"]
`

const panelInput = `
[input.panel]
type = "espa"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
no_polling = true
`

// A door is an input that senders connect to.
type door struct {
	input string
	// send returns nil only if the page was acknowledged.
	send func(ctx context.Context, address, recipient, text string) error
	// tryAgain is in the error for a temporary failure.
	tryAgain string
}

// doors are enough for the tests of a cluster, whose takeovers a heavier load would delay.
func doors() []door {
	return []door{{"web", pageByWCTP, "604"}, {"mail", pageByMail, "451"}, {"ward", pageByTAP, "512 "}, {"snpp", pageBySNPP, "554 "}}
}

func everyDoor() []door {
	return append(doors(), door{"api", pageByHTTP, "503 "}, door{"monitors", pageByHL7, "|207^"}, door{"panel", pageByESPA, `2\x15`})
}

func pageByWCTP(ctx context.Context, address, recipient, text string) error {
	client := wctp.Client{URL: "http://" + address + "/wctp", Version: wctp.V13}
	_, err := client.Submit(ctx, &wctp.SubmitClientMessage{From: wctp.Originator{ID: "test"}, To: wctp.Recipient{ID: recipient}, Payload: wctp.Payload{Text: text}})
	return err
}

// pageByMail stops at the answer to the final dot, which is the acknowledgement.
func pageByMail(ctx context.Context, address, recipient, text string) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	client, err := smtp.NewClient(conn, "127.0.0.1")
	if err != nil {
		return err
	}
	if err := client.Mail("ups@example.org"); err != nil {
		return err
	}
	if err := client.Rcpt(recipient + "@pager.example.org"); err != nil {
		return err
	}
	content, err := client.Data()
	if err != nil {
		return err
	}
	fmt.Fprintf(content, "Subject: %s\n\n", text)
	return content.Close()
}

// espaCall is the control station polling itself, selecting the bridge, and sending one block.
func espaCall(address, text string, records ...string) string {
	block := "1\x02" + strings.Join(append([]string{"1\x1f" + address, "2\x1f" + text}, records...), "\x1e") + "\x03"
	var check byte
	for _, b := range []byte(block) {
		check ^= b
	}
	return "1\x052\x05\x01" + block + string([]byte{check})
}

// espaTaken is an ACK for the selection, and one for the block.
const espaTaken = "\x06\x06"

func pageByESPA(ctx context.Context, address, recipient, text string) error {
	return converse(ctx, address, espaCall(recipient, text), espaTaken, "\x15")
}

// mailboxInput polls often, since this server does not announce mail that came just before IDLE.
func mailboxInput(mailbox *mailtest.Mailbox) string {
	return mailbox.Input("mailbox") + "poll_interval = '1s'\n"
}

// pageByMailbox makes the mail's id of its text, which must not repeat.
func pageByMailbox(mailbox *mailtest.Mailbox, recipient, text string) {
	mailbox.Page(fmt.Sprintf("%x", text), recipient, text)
}

// putsOff checks that each input answers a page with its temporary failure.
func (s *server) putsOff() {
	s.t.Helper()
	for _, d := range everyDoor() {
		if err := d.send(s.t.Context(), s.address(d.input), "5559999", "No room"); !strings.Contains(fmt.Sprint(err), d.tryAgain) {
			s.t.Errorf("input %s answered %v, want %s", d.input, err, d.tryAgain)
		}
	}
}
