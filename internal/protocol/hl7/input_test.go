package hl7

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAcknowledgementModes(t *testing.T) {
	outcomes := []*nak{nil, {unknownKey, "a|b^c"}, {unsupportedType, ""}, {internalError, ""}}
	codes := func(modes string, alwaysOriginal bool) string {
		var all []string
		for _, n := range outcomes {
			_, msa, _ := strings.Cut(readHeader([]byte(edited("AL|AL", modes))).acknowledge(n, alwaysOriginal), "MSA|")
			all = append(all, nth(msa, "|", 0))
		}
		return strings.Join(all, ",")
	}
	for modes, want := range map[string]string{
		"|": "AA,AE,AR,AR", "AL|NE": "CA,CE,CR,CE", "|AL": "CA,CE,CR,CE", "NE|AL": ",,,", "ER|": ",CE,CR,CE", "SU|": "CA,,,",
	} {
		testenv.Equal(t, modes, codes(modes, false), want)
		testenv.Equal(t, modes+" with original_acks", codes(modes, true), "AA,AE,AR,AR")
	}
	testenv.Contains(t, readHeader([]byte(onset)).acknowledge(outcomes[1], false),
		`MSH|^~\&|BRIDGE||MON||`, "+0000||ACK^R40^ACK|", "|P|2.6\rMSA|CE|M1\rERR|||204^Unknown key identifier^HL70357|E||||a b c\r")
}

func TestWhatIsNoAlertIsRefusedAndTheConnectionGoesOn(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.gets("hello", "MSA|AE|", "ERR|||100^")
		w.gets(onset+onset, "MSA|CE|M1", "second MSH")
		w.gets(edited("ORU^R40", "ADT^A01"), "MSA|CR|M1", "ERR|||200^")
		w.gets(edited("ORU^R40", "ORU^R01", "68481^MDC_ATTR_EVENT_PHASE", "1^MDC_TEMP"), "MSA|CR|M1", "ERR|||201^")
		w.shows()
		w.takes(edited("ORU^R40", "ORU^R01"))
		w.shows(nursePaged)
	})
}

func TestFraming(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.write("\x00\r\n\x0bMSH|given up")
		for _, b := range []byte(strings.TrimSuffix(framed(onset), "\r")) {
			w.write(string(b))
		}
		testenv.Contains(t, w.answer(), "MSA|CA|M1")
		w.shows(nursePaged)

		// This sender reads no answers, and hangs up.
		w.dial(monitor)
		w.write(framed(edited("^12^", "^13^")) + framed(edited("^12^", "^14^")) + "\x0b" + edited("^12^", "^15^"))
		w.conn.Close()
		w.shows("5551001: ICU 13 B: SpO2 low, 84%", "5551001: ICU 14 B: SpO2 low, 84%")
		testenv.Contains(t, w.Logged(), "a message broke off")
	})
}

func TestLongMessages(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		waveform := "OBX|9|NA|131330^MDC_ECG_ELEC_POTL_II^MDC||" + strings.Repeat("127^", maxKept/2)
		w.gets(adding(waveform), "MSA|CE|M1", "ERR|||102^")
		w.takes(onset + "OBR|2\n" + waveform)
		w.shows(nursePaged)
		w.hangsUp("\x0b" + strings.Repeat("0", maxFrame+8192))
		testenv.Contains(t, w.Logged(), "without a whole message")
	})
}

func TestWhoIsHungUpOn(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		idle := w.conn
		for from, data := range map[string]string{
			"192.0.2.1": framed(onset),
			"10.1.0.1":  "POST / HTTP/1.1\r\n\r\n" + framed(onset),
			"10.1.0.2":  onset,
			"10.1.0.3":  "\x0b" + onset,
		} {
			w.dial(from)
			w.hangsUp(data)
		}
		w.shows()
		testenv.Contains(t, w.Logged(), "HL7 connection refused", "not HTTP", "no MLLP framing", "timeout")

		_, err := io.WriteString(idle, framed(edited("AL|AL", "NE|NE")))
		testenv.NoError(t, err)
		w.shows(nursePaged)
	})
}

func TestNothingIsAcceptedWhileTheStoreFails(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.Crash()
		w.gets(onset, "MSA|CE|M1", "ERR|||207^")
		w.gets(later(phaseEnd), "MSA|CE|", "ERR|||207^")
		w.gets(heartbeat("ST|196614||", "PN", "active"), "MSA|CE|", "ERR|||207^")
		w.restart()
		w.takes(onset)
		w.shows(nursePaged)
	})
}

func TestShutdownWaitsForNoSender(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.write(framed(onset)) // and its answer is never read
		w.shows(nursePaged)
		began := time.Now()
		w.restart()
		testenv.Equal(t, "the wait", time.Since(began) < stopGrace+time.Second, true)
	})
}
