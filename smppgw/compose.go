package smppgw

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/sms"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

const codingLatin1, codingBinary, codingUCS2 = 3, 4, 8

// A composer writes pages as the bodies of submit_sm.
type composer struct {
	config   LinkConfig
	source   pdu.Address
	alphabet sms.Alphabet
	coding   byte
	wide     bool
	receipts bool
	// references are counted by phone, near enough, so that traffic to others
	// does not bring a phone's last one round again.
	references [4096]atomic.Uint32
}

func newComposer(config LinkConfig) *composer {
	c := &composer{
		config:   config,
		source:   wireAddress(config.Source, config.SourceTON, config.SourceNPI),
		alphabet: cmp.Or(sms.Alphabet(config.Alphabet), sms.GSM),
		wide:     config.LongMessages == "udh16" || config.LongMessages == "sar",
		receipts: config.Receipts != "none" && config.Bind != "transmitter",
	}
	c.coding = octetOr(config.DataCoding, map[sms.Alphabet]byte{sms.Latin1: codingLatin1, sms.UCS2: codingUCS2}[c.alphabet])
	for i := range c.references {
		c.references[i].Store(rand.Uint32())
	}
	return c
}

// standard is the alphabet that data_coding 0 means at this SMSC.
func (c *composer) standard() sms.Alphabet {
	if c.coding == 0 {
		return c.alphabet
	}
	return sms.GSM
}

// encode uses the link's alphabet if that has every character, and otherwise UCS-2.
func (c *composer) encode(text string) (data []byte, alphabet sms.Alphabet, coding byte) {
	if data, ok := c.alphabet.Encode(text); ok {
		return data, c.alphabet, c.coding
	}
	data, _ = sms.UCS2.Encode(text)
	return data, sms.UCS2, codingUCS2
}

func (c *composer) segments(text string) int {
	data, alphabet, _ := c.encode(text)
	if n := len(alphabet.Split(data, c.wide)); n <= sms.MaxParts {
		return n
	}
	return math.MaxInt
}

// nextReference returns a number with which a phone can join a text's parts.
func (c *composer) nextReference(address string) uint16 {
	return uint16(c.references[crc32.ChecksumIEEE([]byte(address))%uint32(len(c.references))].Add(1))
}

// compose returns a page's parts. A long text gets a new reference, unless it
// is going on from some progress.
func (c *composer) compose(page *bridge.Outbound, sent *progress) ([][]byte, *bridge.Error) {
	if _, ok := phoneNumber(page.Address); !ok {
		return nil, &bridge.Error{Class: bridge.Permanent, Cause: bridge.UnknownRecipient, Text: errNoNumber.Error()}
	}
	m := c.envelope(page)
	data, alphabet := page.Body.Data, sms.Binary
	if m.Coding = codingBinary; !page.Body.Binary() {
		data, alphabet, m.Coding = c.encode(page.Body.Text)
	}
	parts := alphabet.Split(data, c.wide)
	switch {
	case alphabet == sms.UCS2 && c.config.NoUCS2:
		return nil, &bridge.Error{Class: bridge.Permanent, Cause: bridge.Unsupported, Text: "the text has a character that the link's alphabet lacks"}
	case len(parts) > sms.MaxParts:
		return nil, &bridge.Error{Class: bridge.Permanent, Cause: bridge.TooLong, Text: "the page needs more than the 255 parts that SMS allows"}
	case len(parts) == 1:
		m.Short = data
	case c.config.LongMessages == "payload":
		m.Options, parts = []pdu.Option{{Tag: pdu.Payload, Value: data}}, parts[:1]
	default:
		if len(sent.ids) == 0 {
			sent.reference = c.nextReference(m.Destination.Value)
		}
		return c.number(m, parts, sent.reference), nil
	}
	parts[0] = body(&m)
	return parts, nil
}

// number writes each part with its place in the whole.
func (c *composer) number(m pdu.Message, parts [][]byte, reference uint16) [][]byte {
	place := sms.Place{Reference: reference, Total: byte(len(parts))}
	bodies := make([][]byte, len(parts))
	for i, part := range parts {
		place.Number++
		if c.config.LongMessages == "sar" {
			m.Short, m.Options = part, []pdu.Option{
				{Tag: pdu.SARReference, Value: binary.BigEndian.AppendUint16(nil, place.Reference)},
				{Tag: pdu.SARTotal, Value: []byte{place.Total}},
				{Tag: pdu.SARNumber, Value: []byte{place.Number}},
			}
		} else {
			m.Class, m.Short = pdu.HasHeader, append(place.Header(c.wide), part...)
		}
		bodies[i] = body(&m)
	}
	return bodies
}

func body(m *pdu.Message) []byte {
	const usualEnvelope = 80
	return m.Append(make([]byte, 0, usualEnvelope+len(m.Content())))
}

func (c *composer) envelope(page *bridge.Outbound) pdu.Message {
	m := pdu.Message{
		ServiceType: c.config.ServiceType,
		Source:      c.source,
		Destination: wireAddress(page.Address, c.config.DestinationTON, c.config.DestinationNPI),
	}
	if c.receipts {
		m.Registered = 1
	}
	if page.Message != nil && page.Response == nil && page.Message.Priority == bridge.High && !c.config.NoPriority {
		m.Priority = 1
	}
	switch {
	case page.Deadline.IsZero(), c.config.Validity == "omit":
	case c.config.Validity == "absolute":
		m.Validity = pdu.AbsoluteTime(page.Deadline)
	default:
		m.Validity = pdu.RelativeTime(time.Until(page.Deadline))
	}
	return m
}
