package espa

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func fromHex(t testing.TB, digits string) []byte {
	bytes, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	testenv.NoError(t, err)
	return bytes
}

func scan(parity line.Parity, bytes []byte) (signals []signal) {
	s := scanner{parity: parity}
	for _, b := range bytes {
		if sig, whole := s.feed(b); whole {
			signals = append(signals, sig)
		}
	}
	return signals
}

func read(t *testing.T, parity line.Parity, bytes []byte) block {
	t.Helper()
	signals := scan(parity, bytes)
	if len(signals) != 1 || signals[0].control != soh || signals[0].flaw != "" {
		t.Fatalf("% X gave %+v", bytes, signals)
	}
	b, err := parseBlock(signals[0].body)
	testenv.NoError(t, err)
	return b
}

func TestWorkedBlocksAreRead(t *testing.T) {
	bed4 := block{header: "1", address: "123", text: "BED 4"}
	for digits, want := range map[string]block{
		"01 31 02 31 1F 41 03 5F":                                                                   {header: "1", address: "A"},
		"01 31 02 31 1F 31 32 33 1E 32 1F 42 45 44 20 34 03 4A":                                     bed4,
		"01 31 02 31 1F 31 32 33 1E 32 1F 42 45 44 20 34 1E 03 54":                                  bed4,
		"01 31 02 31 1F 31 32 33 1E 32 1F 42 45 44 20 34 1E 33 1F 31 1E 34 1F 33 1E 36 1F 31 03 49": {header: "1", address: "123", text: "BED 4", callType: "3", priority: "1"},
		"01 31 02 31 1F 31 32 33 1E 34 1F 31 03 2A":                                                 {header: "1", address: "123", callType: "1"},
		"01 33 02 31 1F 31 32 33 03 2C":                                                             {header: "3", address: "123"},
		"01 32 02 38 1F 31 03 25":                                                                   {header: "2"},
		"01 31 02 31 1F 31 32 33 1E 32 1F 54 FC 72 03 C7":                                           {header: "1", address: "123", text: "T\xfcr"},
		"01 31 02 31 1F 31 32 33 1E 32 1F 54 FC 72 03 47":                                           {header: "1", address: "123", text: "T\xfcr"},
	} {
		if got := read(t, line.None, fromHex(t, digits)); got != want {
			t.Errorf("%s: got %+v, want %+v", digits, got, want)
		}
	}
}

func TestWorkedStatusesAreWritten(t *testing.T) {
	testenv.Equal(t, "in queue", statusBlock("123", "", inQueue), fromHex(t, "01 32 02 31 1F 31 32 33 1E 37 1F 32 03 29"))
	testenv.Equal(t, "paged", statusBlock("123", "", paged), fromHex(t, "01 32 02 31 1F 31 32 33 1E 37 1F 33 03 28"))
}

func TestACheckByteMayLookLikeAnyControlCharacter(t *testing.T) {
	for text, check := range map[string]byte{
		"Room 13": 0x00, "Room 12": 0x01, "Room 10": 0x03, "Room 17": 0x04, "Room 16": 0x05, "Room 15": 0x06, "ROOM 3": 0x11, "ROOM 1": 0x13, "ROOM 7": 0x15,
	} {
		bytes := append([]byte("\x011\x021\x1f123\x1e2\x1f"+text+"\x03"), check)
		testenv.Equal(t, "text", read(t, line.None, bytes).text, text)
		testenv.Equal(t, "text with parity", read(t, line.Even, line.Even.Apply(bytes)).text, text)
	}
}

func TestNoFlippedBitChangesACall(t *testing.T) {
	sound := line.Even.Apply([]byte(call("123", "BED 4")))
	for bit := range len(sound) * 8 {
		noisy := append([]byte(nil), sound...)
		noisy[bit/8] ^= 1 << (bit % 8)
		for _, sig := range scan(line.Even, noisy) {
			if b, err := parseBlock(sig.body); sig.control == soh && sig.flaw == "" && err == nil && b != (block{header: "1", address: "123", text: "BED 4"}) {
				t.Errorf("bit %d gave %+v", bit, b)
			}
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add([]byte("1\x052\x05" + call("123", "BED 4") + "\x04"))
	f.Add([]byte(call("123", "", "4\x1f1", "1\x1f124")))
	f.Fuzz(func(t *testing.T, bytes []byte) {
		for _, sig := range scan(line.None, bytes) {
			b, err := parseBlock(sig.body)
			if len(sig.body) > maxBlock {
				t.Fatalf("a block of %d bytes", len(sig.body))
			} else if err != nil || len(sig.body) > maxBlock-16 {
				continue
			}
			// Whatever a call holds, its status is one sound block.
			testenv.Equal(t, "header", read(t, line.None, statusBlock(b.address, b.text, paged)).header, headerStatus)
		}
	})
}
