package sim

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"unicode/utf16"
)

const (
	smppReceiver, smppTransmitter, smppTransceiver     = 1, 2, 9
	smppSubmit, smppDeliver, smppUnbind, smppKeepAlive = 4, 5, 6, 0x15
	smppResponse                                       = 1 << 31

	gsmLetters = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡" +
		"ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)

var (
	gsmTable   = []rune(gsmLetters)
	gsmEscapes = strings.NewReplacer("\x1b\n", "\f", "\x1bΛ", "^", "\x1b(", "{", "\x1b)", "}", "\x1b/", `\`,
		"\x1b<", "[", "\x1b=", "~", "\x1b>", "]", "\x1b¡", "|", "\x1be", "€")
)

// An SMSC is an SMPP 3.4 message centre whose default alphabet is GSM. The zero
// value takes every message. Set the fields before serving; the methods are
// safe for concurrent use.
type SMSC struct {
	// OnMessage is called with each whole text, and OnData with each whole
	// binary message: one at a time, before the last part is acknowledged.
	// They may call Text.
	OnMessage func(to, text string)
	OnData    func(to string, data []byte)
	// Password, if set, must come with the bind.
	Password string
	// Receipts sends a DELIVRD receipt for each part that asks for one.
	Receipts bool
	// Insists offers a text or receipt again at once when a client puts it off,
	// and not only at the next bind.
	Insists bool
	// Unknown lists the numbers to refuse with status 0x0B.
	Unknown []string

	showing sync.Mutex
	parts   map[string]map[byte][]byte

	mu       sync.Mutex
	off      bool
	clients  []*smppClient
	sequence uint32
	// held are the deliver_sm that no client has yet accepted.
	held map[uint32]heldSMS
}

type heldSMS struct {
	body   []byte
	sentTo *smppClient
}

type smppClient struct {
	conn net.Conn
	bind uint32
	out  []byte
	wake chan struct{}
}

// SwitchOff drops the SMSC's connections, and hangs up on new ones until SwitchOn.
func (s *SMSC) SwitchOff() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.off = true
	for _, c := range s.clients {
		c.conn.Close()
	}
}

// SwitchOn undoes SwitchOff.
func (s *SMSC) SwitchOn() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.off = false
}

// Text sends a text from a phone, in UCS-2 and in parts if it is long. Like a
// receipt, it is offered at each bind until a client takes it.
func (s *SMSC) Text(from, text string) {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.BigEndian.AppendUint16(data, unit)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(data) <= 140 {
		s.deliver(from, "", 0, 8, data)
		return
	}
	parts, reference := slices.Collect(slices.Chunk(data, 134)), byte(s.sequence)
	for i, part := range parts {
		s.deliver(from, "", 0x40, 8, append([]byte{5, 0, 3, reference, byte(len(parts)), byte(i + 1)}, part...))
	}
}

// deliver holds and offers a deliver_sm. The caller holds mu, as for offer and send.
func (s *SMSC) deliver(from, to string, class, coding byte, data []byte) {
	body := []byte("\x00\x01\x01" + from + "\x00\x01\x01" + to + "\x00")
	body = append(append(body, class, 0, 0, 0, 0, 0, 0, coding, 0, byte(len(data))), data...)
	if s.held == nil {
		s.held = map[uint32]heldSMS{}
	}
	s.sequence++
	s.held[s.sequence] = heldSMS{body: body}
	s.offer(s.sequence)
}

func (s *SMSC) offer(sequence uint32) {
	for _, c := range s.clients {
		if held := s.held[sequence]; (c.bind == smppReceiver || c.bind == smppTransceiver) && !slices.Contains(s.clients, held.sentTo) {
			s.held[sequence] = heldSMS{held.body, c}
			c.send(smppDeliver, 0, sequence, held.body)
		}
	}
}

func (s *SMSC) offerAll() {
	for _, sequence := range slices.Sorted(maps.Keys(s.held)) {
		s.offer(sequence)
	}
}

func (c *smppClient) send(command, status, sequence uint32, body []byte) {
	for _, word := range [...]uint32{uint32(16 + len(body)), command, status, sequence} {
		c.out = binary.BigEndian.AppendUint32(c.out, word)
	}
	c.out = append(c.out, body...)
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Serve answers connections until the listener is closed or ctx ends, which
// closes it. It returns once they have all been hung up.
func (s *SMSC) Serve(ctx context.Context, listener net.Listener) error {
	return serve(ctx, listener, s.serveConn)
}

func (s *SMSC) serveConn(conn net.Conn) {
	defer conn.Close()
	c := &smppClient{conn: conn, wake: make(chan struct{}, 1)}
	s.mu.Lock()
	if s.off {
		s.mu.Unlock()
		return
	}
	s.clients = append(s.clients, c)
	s.mu.Unlock()

	var writing sync.WaitGroup
	writing.Go(func() {
		var batch []byte
		for range c.wake {
			s.mu.Lock()
			batch, c.out = c.out, batch[:0]
			s.mu.Unlock()
			if _, err := conn.Write(batch); err != nil {
				conn.Close()
			}
		}
	})
	in := bufio.NewReaderSize(conn, 1<<16)
	for open := true; open; {
		open = s.answer(c, in)
	}
	s.mu.Lock()
	s.clients = slices.DeleteFunc(s.clients, func(other *smppClient) bool { return other == c })
	close(c.wake)
	s.offerAll()
	s.mu.Unlock()
	writing.Wait()
}

// answer handles one PDU, and reports whether the connection goes on.
func (s *SMSC) answer(c *smppClient, in io.Reader) bool {
	var head [16]byte
	word := func(i int) uint32 { return binary.BigEndian.Uint32(head[4*i:]) }
	if _, err := io.ReadFull(in, head[:]); err != nil || word(0) < 16 || word(0) > 70000 {
		return false
	}
	body := make([]byte, word(0)-16)
	if _, err := io.ReadFull(in, body); err != nil {
		return false
	}
	command, sequence := word(1), word(3)
	if command == smppSubmit && (c.bind == smppTransmitter || c.bind == smppTransceiver) {
		s.submit(c, sequence, bytes.NewBuffer(body))
		return true
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch command {
	case smppReceiver, smppTransmitter, smppTransceiver:
		if fields := strings.Split(string(body), "\x00"); len(fields) < 2 || s.Password != "" && fields[1] != s.Password {
			c.send(command|smppResponse, 0x0E, sequence, nil)
			break
		}
		c.bind = command
		c.send(command|smppResponse, 0, sequence, []byte("sim\x00"))
		s.offerAll()
	case smppSubmit:
		c.send(command|smppResponse, 0x04, sequence, nil)
	case smppKeepAlive, smppUnbind:
		c.send(command|smppResponse, 0, sequence, nil)
	case smppDeliver | smppResponse:
		if word(2) != 0x64 {
			delete(s.held, sequence)
		} else if held, ok := s.held[sequence]; ok && s.Insists {
			c.send(smppDeliver, 0, sequence, held.body)
		}
	default:
		if command&smppResponse == 0 {
			c.send(smppResponse, 0x03, sequence, nil)
		}
	}
	return command != smppUnbind
}

func (s *SMSC) submit(c *smppClient, sequence uint32, body *bytes.Buffer) {
	textAfter := func(skip int) string {
		body.Next(skip)
		text, _ := body.ReadString(0) // a short body shows in flags below
		return strings.TrimSuffix(text, "\x00")
	}
	textAfter(0)
	from, to := textAfter(2), textAfter(2)
	class := body.Next(3)
	textAfter(0)
	textAfter(0)
	flags := body.Next(5)
	var status uint32
	switch {
	case len(flags) < 5 || int(flags[4]) > body.Len():
		status = 0x02
	case slices.Contains(s.Unknown, to):
		status = 0x0B
	default:
		data, place := smsContent(class[0], body.Next(int(flags[4])), body)
		s.show(to, flags[2], data, place)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if status != 0 {
		c.send(smppSubmit|smppResponse, status, sequence, nil)
		return
	}
	s.sequence++
	// The letter keeps an id from being read in another base.
	id := fmt.Sprintf("m%d", s.sequence)
	c.send(smppSubmit|smppResponse, 0, sequence, []byte(id+"\x00"))
	if s.Receipts && flags[0]&3 == 1 {
		s.deliver(to, from, 0x04, 0, []byte("id:"+id+" sub:001 dlvrd:001 stat:DELIVRD err:000 text:"))
	}
}

// smsContent returns the user data and, for a part, its reference, total and number.
func smsContent(class byte, data []byte, options *bytes.Buffer) (content, place []byte) {
	sar := map[uint16][]byte{}
	for options.Len() >= 4 {
		tag := binary.BigEndian.Uint16(options.Next(2))
		if value := options.Next(int(binary.BigEndian.Uint16(options.Next(2)))); tag == 0x0424 {
			data = value
		} else {
			sar[tag] = value
		}
	}
	if class&0x40 != 0 && len(data) > 5 && data[0] >= 5 && int(data[0]) < len(data) {
		return data[1+int(data[0]):], data[3 : 1+int(data[0])]
	}
	return data, slices.Concat(sar[0x020C], sar[0x020E], sar[0x020F])
}

// show plays the phone: it joins parts and decodes the whole.
func (s *SMSC) show(to string, coding byte, data, place []byte) {
	s.showing.Lock()
	defer s.showing.Unlock()
	if n := len(place); n >= 3 {
		key := to + " " + string(place[:n-1])
		if s.parts == nil {
			s.parts = map[string]map[byte][]byte{}
		}
		if s.parts[key] == nil {
			s.parts[key] = map[byte][]byte{}
		}
		parts := s.parts[key]
		if parts[place[n-1]] = data; len(parts) < int(place[n-2]) {
			return
		}
		delete(s.parts, key)
		data = nil
		for _, number := range slices.Sorted(maps.Keys(parts)) {
			data = append(data, parts[number]...)
		}
	}
	if isData := coding == 2 || coding == 4; isData && s.OnData != nil {
		s.OnData(to, data)
	} else if !isData && s.OnMessage != nil {
		s.OnMessage(to, smsText(coding, data))
	}
}

func smsText(coding byte, data []byte) string {
	units := make([]uint16, 0, len(data))
	for i, b := range data {
		switch {
		case coding == 8 && i%2 == 1:
			units[i/2] = units[i/2]<<8 | uint16(b)
		case coding == 0 && b < 0x80:
			units = append(units, uint16(gsmTable[b]))
		default:
			units = append(units, uint16(b))
		}
	}
	if coding == 0 {
		return gsmEscapes.Replace(string(utf16.Decode(units)))
	}
	return string(utf16.Decode(units))
}
