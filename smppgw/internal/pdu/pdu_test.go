package pdu

import (
	"bytes"
	"encoding/hex"
	"errors"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// These were written by Perl's Net::SMPP.
const (
	bindHex   = "0000002300000009000000000000000162726964676500736563726574000034000000"
	submitHex = "00000052000000040000000000000002000101313230323535353031303000010131323032353535303132330000000000" +
		"3030303030303030313530303030305200010000000b4943552000341b3c411b3e"
	dataHex = "0000002f00000103000000000000000800010131323032353535303132330000003430303000000000042400024f4b"
)

func unhex(tb testing.TB, text string) []byte {
	wire, err := hex.DecodeString(text)
	testenv.NoError(tb, err)
	return wire
}

func TestWritesWhatNetSMPPWrites(t *testing.T) {
	bind := PDU{Command: BindTransceiver, Sequence: 1, Body: Bind{SystemID: "bridge", Password: "secret"}.Append(nil)}
	testenv.Equal(t, "bind", bind.Append(nil), unhex(t, bindHex))
	m := Message{
		Source: Address{1, 1, "12025550100"}, Destination: Address{1, 1, "12025550123"},
		Validity: RelativeTime(15 * time.Minute), Registered: 1, Short: []byte("ICU \x004\x1b<A\x1b>"),
	}
	testenv.Equal(t, "submit_sm", PDU{Command: SubmitSM, Sequence: 2, Body: m.Append(nil)}.Append(nil), unhex(t, submitHex))
}

func TestReadsDataSM(t *testing.T) {
	p, err := NewReader(bytes.NewReader(unhex(t, dataHex))).Read()
	testenv.NoError(t, err)
	m, err := p.Message()
	testenv.NoError(t, err)
	testenv.Equal(t, "message", []string{m.Source.Value, m.Destination.Value, string(m.Content())}, []string{"12025550123", "4000", "OK"})
}

func TestRefusesWhatIsCutShortOrOversized(t *testing.T) {
	body := unhex(t, submitHex)[headerSize:]
	for size := range body {
		if _, err := (PDU{Command: DeliverSM, Body: body[:size]}).Message(); err == nil {
			t.Errorf("%d of %d bytes passed for a message", size, len(body))
		}
	}
	for _, start := range []string{"0000000f", "00011171", "0d0a"} {
		_, err := NewReader(bytes.NewReader(unhex(t, start))).Read()
		testenv.Equal(t, start, errors.Is(err, ErrFraming), true)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(unhex(f, submitHex))
	f.Add(unhex(f, dataHex))
	f.Fuzz(func(t *testing.T, wire []byte) {
		p, err := NewReader(bytes.NewReader(wire)).Read()
		if err != nil {
			return
		}
		testenv.Equal(t, "written back", p.Append(nil), wire[:headerSize+len(p.Body)])
		if m, err := p.Message(); err == nil {
			again, err := PDU{Command: DeliverSM, Body: m.Append(nil)}.Message()
			testenv.NoError(t, err)
			testenv.Equal(t, "read again", again.Append(nil), m.Append(nil))
		}
	})
}
