package smtpgw

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/textproto"
	"strings"

	"github.com/emersion/go-smtp"
)

// linkUpgrade greets a relay by our own name, and returns the connection inside
// TLS. go-smtp's own STARTTLS always greets as localhost, which some refuse.
func linkUpgrade(conn net.Conn, name string, config *tls.Config) (net.Conn, error) {
	plain := smtp.NewClient(conn)
	if err := plain.Hello(name); err != nil {
		return nil, err
	}
	if offered, _ := plain.Extension("STARTTLS"); !offered {
		return nil, errors.New("it does not offer STARTTLS")
	}
	// Whatever follows the reply in the clear is dropped with this buffer (RFC 3207, 4.2).
	text := textproto.NewConn(conn)
	if err := text.PrintfLine("STARTTLS"); err != nil {
		return nil, err
	}
	_, _, err := text.ReadResponse(220)
	if reply, refused := errors.AsType[*textproto.Error](err); refused {
		return nil, &linkRefusal{code: reply.Code}
	} else if err != nil {
		return nil, err
	}
	secure := tls.Client(conn, config)
	// A new client waits for a greeting, which the relay does not repeat.
	return linkConn{Conn: secure, heard: io.MultiReader(strings.NewReader("220 \r\n"), secure)}, secure.Handshake()
}
