package pdu

import (
	"bytes"
	"encoding/binary"
	"errors"
	"time"
)

// The parts of esm_class (§5.2.12).
const (
	TypeMask        = 0x3C
	TypeText        = 0x00
	TypeReceipt     = 0x04
	TypeDeliveryAck = 0x08
	TypeUserAck     = 0x10
	TypeNotice      = 0x20
	HasHeader       = 0x40
)

// A Tag names an optional parameter.
type Tag uint16

// The tags (§5.3.2).
const (
	ReceiptedID  Tag = 0x001E
	SARReference Tag = 0x020C
	SARTotal     Tag = 0x020E
	SARNumber    Tag = 0x020F
	Payload      Tag = 0x0424
	MessageState Tag = 0x0427
)

// An Option is an optional parameter, or TLV.
type Option struct {
	Tag   Tag
	Value []byte
}

// An Address is a number or name, with its type of number and numbering plan.
type Address struct {
	TON, NPI byte
	Value    string
}

// A Message is the body of a submit_sm, deliver_sm or data_sm.
type Message struct {
	ServiceType         string
	Source, Destination Address
	Class, Priority     byte
	Validity            string
	Registered, Coding  byte
	// Short is short_message, of at most 254 bytes.
	Short   []byte
	Options []Option
}

// Append adds the message to b, as the body of a submit_sm or deliver_sm.
func (m *Message) Append(b []byte) []byte {
	b = appendString(b, m.ServiceType)
	b = appendString(append(b, m.Source.TON, m.Source.NPI), m.Source.Value)
	b = appendString(append(b, m.Destination.TON, m.Destination.NPI), m.Destination.Value)
	b = appendString(append(b, m.Class, 0, m.Priority, 0), m.Validity)
	b = append(append(b, m.Registered, 0, m.Coding, 0, byte(len(m.Short))), m.Short...)
	for _, option := range m.Options {
		b = binary.BigEndian.AppendUint16(b, uint16(option.Tag))
		b = append(binary.BigEndian.AppendUint16(b, uint16(len(option.Value))), option.Value...)
	}
	return b
}

// Option returns the value of an optional parameter, or nil.
func (m *Message) Option(tag Tag) []byte {
	for _, option := range m.Options {
		if option.Tag == tag {
			return option.Value
		}
	}
	return nil
}

// Content returns the user data, from whichever field holds it.
func (m *Message) Content() []byte {
	if payload := m.Option(Payload); len(payload) > 0 {
		return payload
	}
	return m.Short
}

var errField = errors.New("a field is too long, or runs past the end of the PDU")

// Message parses the body. The result shares no memory with it.
func (p PDU) Message() (*Message, error) {
	f := fields{rest: bytes.Clone(p.Body)}
	m := &Message{ServiceType: f.text(), Source: f.address(), Destination: f.address(), Class: f.octet()}
	if p.Command == DataSM {
		m.Registered, m.Coding = f.octet(), f.octet()
	} else {
		f.octet() // protocol_id
		m.Priority = f.octet()
		f.text() // schedule_delivery_time
		m.Validity, m.Registered = f.text(), f.octet()
		f.octet() // replace_if_present_flag
		m.Coding = f.octet()
		f.octet() // sm_default_msg_id
		m.Short = f.take(int(f.octet()))
	}
	// Some SMSCs leave a stray byte at the end, too little to be an option.
	for len(f.rest) >= 4 {
		head := f.take(4)
		m.Options = append(m.Options, Option{Tag(binary.BigEndian.Uint16(head)), f.take(int(binary.BigEndian.Uint16(head[2:])))})
	}
	if f.broken {
		return nil, errField
	}
	return m, nil
}

// fields reads a body from the front, and remembers whether it ran out.
type fields struct {
	rest   []byte
	broken bool
}

func (f *fields) take(n int) (taken []byte) {
	if n > len(f.rest) {
		*f = fields{broken: true}
		return nil
	}
	taken, f.rest = f.rest[:n:n], f.rest[n:]
	return taken
}

func (f *fields) octet() byte {
	if b := f.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (f *fields) text() string {
	const longest = 64
	text := String(f.rest)
	f.take(len(text) + 1)
	f.broken = f.broken || len(text) > longest
	return text
}

func (f *fields) address() Address { return Address{f.octet(), f.octet(), f.text()} }

// AbsoluteTime writes an instant, in UTC (§7.1.1).
func AbsoluteTime(t time.Time) string { return t.UTC().Format("060102150405") + "000+" }

// RelativeTime writes a duration, rounded up and kept between a second and 30 days.
func RelativeTime(d time.Duration) string {
	seconds := int((min(max(d, time.Second), 30*24*time.Hour) + time.Second - 1) / time.Second)
	text := []byte("000000000000000R")
	for i, n := range [...]int{seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60} {
		text[4+2*i], text[5+2*i] = byte('0'+n/10), byte('0'+n%10)
	}
	return string(text)
}
