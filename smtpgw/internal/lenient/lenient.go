// Package lenient repairs the SMTP dialogue of old devices before a strict
// server reads it.
package lenient

import (
	"bufio"
	"bytes"
	"errors"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/emersion/go-smtp"
)

// Domain stands in for a name or domain that a device left out.
const Domain = "device.invalid"

var (
	pathCommand = regexp.MustCompile(`(?i)^(MAIL\s+FROM|RCPT\s+TO)\s*:?\s*(.*)$`)
	bracketed   = regexp.MustCompile(`^[^<]*<[<\s]*([^<>]*?)\s*>+(.*)$`)
)

// A Conn hands the server one line at a time, and learns from the server's
// replies what the next one is. Reads and writes must take turns.
type Conn struct {
	net.Conn
	in      *bufio.Reader
	maxLine int
	ready   []byte

	mode     mode
	chunk    uint64 // bytes of a BDAT chunk still to come
	greeted  bool
	ownHello bool // the next reply is to a HELO that the device never sent
	askedTLS bool
}

type mode int

const (
	commands mode = iota
	login
	data
	encrypted
)

// Wrap repairs what is read from a connection, up to a STARTTLS.
func Wrap(conn net.Conn, maxLine int) *Conn {
	return &Conn{Conn: conn, in: bufio.NewReader(conn), maxLine: maxLine}
}

func (c *Conn) Read(p []byte) (int, error) {
	if len(c.ready) == 0 {
		switch {
		case c.mode == encrypted:
			return c.Conn.Read(p) // what came in the clear after STARTTLS is dropped
		case c.chunk > 0:
			n, err := c.in.Read(p[:min(uint64(len(p)), c.chunk)])
			c.chunk -= uint64(n)
			return n, err
		}
		line, err := c.readLine()
		if err != nil {
			return 0, err
		}
		c.ready = []byte(c.repair(line) + "\r\n")
	}
	n := copy(p, c.ready)
	c.ready = c.ready[n:]
	return n, nil
}

func (c *Conn) readLine() (string, error) {
	var line []byte
	for {
		piece, err := c.in.ReadSlice('\n')
		line = append(line, piece...)
		if len(line) > c.maxLine {
			return "", smtp.ErrTooLongLine
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return string(bytes.TrimRight(line, "\r\n")), err
		}
	}
}

func (c *Conn) Write(reply []byte) (int, error) {
	switch {
	case c.mode == encrypted:
	case c.ownHello:
		c.ownHello = false
		return len(reply), nil
	case bytes.HasPrefix(reply, []byte("354 ")):
		c.mode = data
	case bytes.HasPrefix(reply, []byte("334 ")):
		c.mode = login
	case c.askedTLS && bytes.HasPrefix(reply, []byte("220 ")):
		c.mode = encrypted
	default:
		c.mode = commands
	}
	return c.Conn.Write(reply)
}

func (c *Conn) repair(line string) string {
	if c.mode == data {
		return line
	}
	line = strings.TrimSpace(line)
	words := strings.Fields(line)
	if c.mode == login || len(words) == 0 {
		return line
	}
	verb := strings.ToUpper(words[0])
	c.askedTLS = strings.HasPrefix(verb, "STARTTLS")
	switch verb {
	case "HELO", "EHLO":
		c.greeted = true
		if len(words) == 1 {
			return verb + " " + Domain
		}
	case "BDAT":
		if len(words) > 1 {
			c.chunk, _ = strconv.ParseUint(words[1], 10, 32) // the server refuses a bad size
		}
	case "MAIL", "AUTH":
		if !c.greeted {
			c.greeted, c.ownHello = true, true
			return "HELO " + Domain + "\r\n" + repairPath(line)
		}
	}
	return repairPath(line)
}

// repairPath gives the address of a MAIL or RCPT its brackets and a domain.
func repairPath(line string) string {
	command := pathCommand.FindStringSubmatch(line)
	if command == nil {
		return line
	}
	address, parameters, _ := strings.Cut(command[2], " ")
	bare := strings.Contains(address, "@") && !strings.Contains(address, "<") // any brackets are a parameter's
	if path := bracketed.FindStringSubmatch(command[2]); path != nil && !bare {
		address, parameters = path[1], path[2]
	}
	if address = strings.TrimSuffix(address, "@"); address != "" && !strings.Contains(address, "@") {
		address += "@" + Domain
	}
	verb := strings.Join(strings.Fields(command[1]), " ")
	return strings.TrimSpace(verb + ":<" + address + "> " + strings.TrimSpace(parameters))
}
