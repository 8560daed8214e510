package hl7

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func mustRead(t testing.TB, message string) *alert {
	t.Helper()
	a, err := readAlert(frameOf(message), time.UTC)
	testenv.NoError(t, err)
	return a
}

func TestTheReferenceSamples(t *testing.T) {
	var reports []report
	for _, name := range []string{"pcd04-start.hl7", "pcd04-end.hl7"} {
		content, err := os.ReadFile(testenv.Shared(t, "samples", "ihe", name))
		testenv.NoError(t, err)
		reports = append(reports, report{alert: mustRead(t, string(content))})
	}
	start, end := reports[0], reports[1]
	testenv.Equal(t, "text", start.text(""), "ICU 12 B: SpO2 low & falling, 84%")
	testenv.Equal(t, "recipients", fmt.Sprint(start.participants), "[{ 5551001}]")
	testenv.Equal(t, "the end", []any{end.phase, end.key()}, []any{phaseEnd, start.key()})
}

func TestSegmentsMayEndInAnyWay(t *testing.T) {
	for _, end := range []string{"\r", "\n", "\r\n", "\n\n", "\r  "} {
		a := mustRead(t, "\uFEFF\r\n"+strings.TrimSuffix(strings.ReplaceAll(onset, "\n", end), end))
		testenv.Equal(t, fmt.Sprintf("%q", end), []any{a.text(""), *a.priority}, []any{onsetText, bridge.High})
	}
}

func TestOtherSeparators(t *testing.T) {
	message := strings.NewReplacer("|", "!", "^", "*", "~", ";", `\`, "$", "&", "@").Replace(edited("SpO2 low", `SpO2 \F\ low`))
	testenv.Equal(t, "text", mustRead(t, message).text(""), "ICU 12 B: SpO2 ! low, 84%")
	testenv.Contains(t, readHeader([]byte(message)).acknowledge(nil, false), "MSH!*;$@!BRIDGE!!MON!", "!ACK*R40*ACK!", "\rMSA!CA!M1\r")
	testenv.Equal(t, "with a fifth", mustRead(t, edited(`^~\&`, `^~\&#`)).text(""), onsetText)
}

func TestWords(t *testing.T) {
	for written, want := range map[string]string{
		`a\F\b\S\c\R\d\E\e\T\f`:        `a|b^c~d\e&f`,
		`\H\HR\N\ 40\.br\5\.sp 2\min`:  "HR 40 5 min",
		`\E\F\E\`:                      `\F\`,
		`I\E 1:2 \T\ C:\Zone 4\ 5\`:    `I\E 1:2 & C:\Zone 4\ 5\`,
		`38\XC2B0\C\Z01\\C2842\`:       "38°C",
		"38\xb0C":                      "38°C",
		"K ~3 & 10^9":                  "K ~3 & 10^9",
		"no\npulse\x00now":             "no pulse now",
		`""`:                           "",
		strings.Repeat("a 1234 ", 100): strings.Repeat("a 1234 ", 35) + "a ...(cut)",
	} {
		testenv.Equal(t, written, mustRead(t, edited("SpO2 low", written)).words, want)
	}
	testenv.Equal(t, "lines", mustRead(t, edited("ST|196670", "TX|196670", "SpO2 low", "no~pulse")).words, "no pulse")
	testenv.Equal(t, "Cyrillic", mustRead(t, edited("AL|AL", "AL|AL||8859/5", "SpO2 low", "\xbf\xe3\xdb\xec\xe1")).words, "Пульс")
}

func TestText(t *testing.T) {
	const spo2 = "NM|150456^MDC_PULS_OXIM_SAT_O2^MDC|1.1.1.1.2|84|262688^MDC_DIM_PERCENT^MDC"
	for want, message := range map[string]string{
		"ICU 12 B: Too low, SpO2 84%":                edited("SpO2 low", "Too low"),
		"ICU 12 B: SpO2 low":                         edited("|84|", "||"),
		"ICU 12 B: SpO2 low, <50%":                   edited("NM|150456", "SN|150456", "|84|", "|<^50|"),
		"ICU 12 B: SpO2 low, NIBP 80/40 mm[Hg]":      edited(spo2, "SN|1^NIBP|1.1.1.1.2|^80^/^40|mm[Hg]^^UCUM"),
		"ICU 12 B: SpO2 low, CO2 ET 3 kilo pascal":   edited(spo2, "NM|1^MDC_CO2_ET||3|2^MDC_DIM_KILO_PASCAL"),
		"ICU 12 B: SpO2 low, 3":                      edited(spo2, "NM|1||3|2"),
		"ICU 12 B: SpO2 low, 84%, check the probe":   onset + "OBX|6|ST|68546^MDC_ATTR_ALERT_TEXT^MDC||check the probe",
		"TEST ICU 12 B: SpO2 low, 84%":               edited("|P|", "|D|"),
		"Room 12: SpO2 low, 84%":                     edited("ICU^12^B", "^12"),
		"Day room: SpO2 low, 84%":                    edited("ICU^12^B", "^^^^^^^^Day room"),
		"pump-7: SpO2 low, 84%":                      edited("ICU^12^B", "", "F|||20260301101500+0000", "F|||||||pump-7^^1^EUI-64"),
		"ICU 12 B: Alarm":                            withRows(),
		"ICU 12 B: {patient} of waveforms, SpO2 84%": edited("SpO2 low", "{patient} of waveforms") + "OBR|2\nOBX|1|ST|68546||of another order",
	} {
		testenv.Equal(t, "text", mustRead(t, message).text(""), want)
	}
	testenv.Equal(t, "template", mustRead(t, onset).text("{priority} {unit}/{room}/{bed} {patient} {patient_id} {event} {value} ({limits})"),
		"high ICU/12/B Sample, Alex P9 SpO2 low 84% (90-100)")
}

func TestThePriorityFacetOutranksTheEventsFlags(t *testing.T) {
	for facet, want := range map[string]string{"PH": "high", "PL^Low": "low", "": "normal", "urgent": "normal", "PN": ""} {
		testenv.Equal(t, facet, mustRead(t, edited("SpO2 low|||", "SpO2 low|||L~PM~SP", "|PH|", "|"+facet+"|")).text("{priority}"), want)
	}
}

func TestDialBack(t *testing.T) {
	for written, want := range map[string]string{
		"^WPN^PH^^1^202^5550100^12": "+12025550100x12", "^^^^^^5550100^^^^^9,4012": "9,4012", "4012": "4012", strings.Repeat("1", maxNumber+1): "",
	} {
		testenv.Equal(t, "in OBR", mustRead(t, edited("ALARM^MDC\n", "ALARM^MDC"+strings.Repeat("|", 13)+written+"\n")).dialBack, want)
		testenv.Equal(t, "in ORC", mustRead(t, edited("OBR", "ORC"+strings.Repeat("|", 14)+written+"\nOBR")).dialBack, want)
	}
}

// Whatever comes can be answered, and any alert makes a page that the bridge takes.
func FuzzFrame(f *testing.F) {
	f.Add(framed(onset))
	f.Add(framed(later(phaseEnd, "SpO2 low", `\XC2B0\ \.br\ \`)) + framed(adding(toPerson("kim", "5551001"))))
	f.Add(framed("MSH|^~\\&|||||||ORU^R01|1|P|2.4||||||8859/5\nOBX||TX|^^MDIL-ALERT||\xff"))
	f.Add("junk\x0bMSH\x0b\x1c")
	in := &Input{}
	f.Fuzz(func(t *testing.T, stream string) {
		for from := bufio.NewReader(strings.NewReader(stream)); skipToFrame(from) == nil; {
			frame, err := readFrame(from)
			if err != nil {
				return
			}
			a, err := readAlert(frame, time.UTC)
			refusal, _ := errors.AsType[*nak](err)
			answer := readHeader(frame.data).acknowledge(refusal, true)
			if _, unreadable := parse(frameOf(answer)); unreadable != nil || strings.ContainsAny(answer, "\x0b\x1c") || (err == nil) != (refusal == nil) {
				t.Fatalf("the answer to %v is %q", err, answer)
			}
			if err != nil {
				continue
			}
			r := report{alert: a}
			m := in.message(r, r.key())
			if refusal := page.Check(&m, time.Now()); refusal != nil || m.Body.Text == "" || !utf8.ValidString(m.Body.Text) {
				t.Fatalf("%v: %+v", refusal, m)
			}
		}
	})
}

func frameOf(message string) frame { return frame{data: []byte(message)} }

func BenchmarkReadAlert(b *testing.B) {
	for name, message := range map[string]string{
		"usual":   onset,
		"rows":    onset + strings.Repeat("OBX||ST|1^x||y\n", 4000),
		"escapes": edited("SpO2 low", strings.Repeat(`\a`, 30000)),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(message)))
			for b.Loop() {
				mustRead(b, message).text("")
			}
		})
	}
}
