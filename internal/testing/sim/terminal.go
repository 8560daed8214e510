package sim

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

const (
	stx, etx, eot, ack = "\x02", "\x03", "\x04", "\x06"
	nak, etb, sub, esc = "\x15", "\x17", "\x1a", "\x1b"
	rs, us             = "\x1e", "\x1f"

	maxBlock       = 256
	maxTransaction = 64 << 10
)

// A Terminal is a TAP paging terminal. The zero value takes every page. Set
// the fields before serving; the methods are safe for concurrent use.
type Terminal struct {
	// OnPage is called with each page, one at a time, before it is acknowledged.
	OnPage func(pagerID, text string)
	// Password, if set, must come with the logon.
	Password string
	// Unknown lists the pager IDs to refuse with code 511.
	Unknown []string

	off    atomic.Bool
	boots  atomic.Int64
	paging sync.Mutex

	mu    sync.Mutex
	conns map[net.Conn]struct{}
}

// SwitchOff drops the terminal's connections and forgets its logons. Until
// SwitchOn it hangs up on new connections and is silent on lines.
func (t *Terminal) SwitchOff() {
	t.off.Store(true)
	t.boots.Add(1)
	t.mu.Lock()
	defer t.mu.Unlock()
	for conn := range t.conns {
		conn.Close()
	}
}

// SwitchOn undoes SwitchOff.
func (t *Terminal) SwitchOn() { t.off.Store(false) }

// Serve answers connections until the listener is closed or ctx ends, which
// closes it. It returns once they have all been hung up.
func (t *Terminal) Serve(ctx context.Context, listener net.Listener) error {
	return serve(ctx, listener, t.serveConn)
}

func (t *Terminal) serveConn(conn net.Conn) {
	defer conn.Close()
	t.mu.Lock()
	if t.conns == nil {
		t.conns = make(map[net.Conn]struct{})
	}
	t.conns[conn] = struct{}{}
	t.mu.Unlock()
	if !t.off.Load() {
		_ = t.ServeLine(conn) // a broken connection is the caller's to notice
	}
	t.mu.Lock()
	delete(t.conns, conn)
	t.mu.Unlock()
}

// ServeLine answers one call after another on a line, until it ends or fails.
// With a pseudo-terminal's master, keep the slave open as well: the master
// fails to read while nobody has it open.
func (t *Terminal) ServeLine(line io.ReadWriter) error {
	in := bufio.NewReader(line)
	call := tapCall{terminal: t, boot: t.boots.Load()}
	for {
		b, err := in.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if boot := t.boots.Load(); boot != call.boot {
			call = tapCall{terminal: t, boot: boot}
		}
		if t.off.Load() {
			continue
		}
		if reply := call.take(string(rune(b & 0x7F))); reply != "" {
			if _, err := io.WriteString(line, reply); err != nil {
				return err
			}
		}
	}
}

// tapCall is the state of one line.
type tapCall struct {
	terminal    *Terminal
	boot        int64
	loggedOn    bool
	input       string // the command or block so far
	transaction string // the blocks accepted so far
}

// take adds a character to the input, and returns the reply if one is due.
func (c *tapCall) take(char string) string {
	// These never occur inside a block, so they recover from a sender that died in one.
	if char == stx || char == esc || char == eot || len(c.input) >= maxBlock {
		c.input = ""
	}
	c.input += char
	input := c.input
	isBlock := strings.HasPrefix(input, stx)
	if char != "\r" || isBlock && !strings.ContainsAny(input, etx+etb+us) {
		return ""
	}
	c.input = ""
	if isBlock && c.loggedOn {
		return c.block(input)
	}
	c.loggedOn, c.transaction = false, ""
	password, isLogon := strings.CutPrefix(strings.TrimSuffix(input, "\r"), esc+"PG1")
	switch {
	case input == eot+"\r":
		return "115 Goodbye\r" + esc + eot + "\r"
	case !isLogon:
		return "ID=\r"
	case c.terminal.Password != "" && password != c.terminal.Password:
		return "509 Wrong password\r" + esc + eot + "\r"
	}
	c.loggedOn = true
	return "110 1.8\r" + ack + "\r" + esc + "[p\r"
}

func (c *tapCall) block(block string) string {
	end := strings.IndexAny(block, etx+etb+us)
	if block[end+1:] != tapChecksum(block[:end+1])+"\r" {
		return "514 Wrong checksum\r" + nak + "\r"
	}
	transaction := c.transaction + block[1:end]
	c.transaction = ""
	if len(transaction) > maxTransaction {
		return "513 Too long\r" + rs + "\r"
	}
	if block[end:end+1] != etx {
		c.transaction = transaction
		return "211 Block accepted\r" + ack + "\r"
	}
	fields := strings.Split(transaction, "\r")
	if len(fields) != 3 || fields[2] != "" {
		return "515 Expected a pager ID and a message\r" + rs + "\r"
	}
	return c.terminal.page(tapUnescape(fields[0]), tapUnescape(fields[1]))
}

func (t *Terminal) page(pagerID, text string) string {
	if slices.Contains(t.Unknown, pagerID) {
		return "511 No such subscriber\r" + rs + "\r"
	}
	if t.OnPage != nil {
		t.paging.Lock()
		defer t.paging.Unlock()
		t.OnPage(pagerID, text)
	}
	return "211 Page accepted\r" + ack + "\r"
}

func tapChecksum(framed string) string {
	var sum rune
	for _, char := range framed {
		sum += char
	}
	return string([]rune{'0' + sum/256%16, '0' + sum/16%16, '0' + sum%16})
}

func tapUnescape(field string) string {
	pieces := strings.Split(field, sub)
	text := pieces[0]
	for _, piece := range pieces[1:] {
		if piece != "" {
			text += string(rune(piece[0]&0x1F)) + piece[1:]
		}
	}
	return text
}
