package hl7

import (
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// These messages were written for the tests, after what public samples and manuals show of
// each make. None was recorded from a device.

// withRows returns the usual alert with other OBX segments.
func withRows(rows ...string) string {
	start, _, _ := strings.Cut(onset, "OBX")
	return start + strings.Join(rows, "\n") + "\n"
}

func TestGEAndDraegerUseOlderCodes(t *testing.T) {
	for name, attributes := range map[string][5]string{
		"by code":   {"68164|", "68165|", "68166|", "68167|", "68168|"},
		"by name":   {"0^MDC_ATTR_ALERT_SOURCE|", "0^MDC_ATTR_EVENT_PHASE|", "0^MDC_ATTR_ALERT_STATE|", "0^MDC_ATTR_ALARM_INACTIVATION_STATE|", "0^MDC_ATTR_ALARM_PRIORITY|"},
		"by number": {"|1.0.0.0.2", "|1.0.0.0.3", "|1.0.0.0.4", "|1.0.0.0.5", "|1.0.0.0.6"},
		// The numbers here are all wrong.
		"code first": {"68164|1.0.0.0.1", "68165^MDC_ATTR_ALARM_STATE|1.0.0.0.4", "68166|1.0.0.0.3", "68167|1.0.0.0.6", "68168|1.0.0.0.5"},
	} {
		var rows []string
		for i, value := range []string{"69798^MDC_DEV_ECG^MDC", "end", "inactive", "enabled", "PM"} {
			rows = append(rows, "OBX||ST|"+attributes[i]+"|"+value)
		}
		a := mustRead(t, withRows(append(rows, "OBX||CWE|196616^MDC_EVT_ALARM^MDC||196882^MDC_EVT_LEADS_OFF^MDC")...))
		testenv.Equal(t, name, []any{a.phase, a.inactive, a.sounding, *a.priority}, []any{phaseEnd, true, true, bridge.Normal})
		testenv.Contains(t, a.text(""), "ECG LEADS OFF")
	}
}

func TestGEHasItsOwnEventsAndABareParentID(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		event := func(name string) []string {
			return []string{"196670^MDC_EVT_LO^MDC|1.1.1.1.1|SpO2 low", "0^MDCX_" + name + "^MDC||", "OBX|2", "ZBX|2"}
		}
		w.takes(edited(event("ECG_V_TACH")...), edited(event("EVT_APNEA")...))
		w.shows("5551001: ICU 12 B: ECG V TACH", "5551001: ICU 12 B: APNEA")
		w.takes(later(phaseEnd, append(event("ECG_V_TACH"), "^A1&MON", "A1^A1")...))
		w.alarms(bridge.Cleared, bridge.Awaited)
	})
}

func TestRowsThatDescribeTheDeviceComeFirst(t *testing.T) {
	a := mustRead(t, adding(
		"OBX|1||69965^MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS^MDC|1.0.0.0|||||||X",
		"OBX|2|ST|69642^MDC_DEV_ANALY_SAT_O2_VMD^MDC|1.1.0.0.1|Oximeter||||||X",
		"OBX|3|NM|69643^MDC_DEV_ANALY_SAT_O2_CHAN^MDC|1.1.1.0|1||||||X",
	))
	testenv.Equal(t, "text", a.text(""), onsetText)
}

func TestMindraySendsNoTextAndOnlyABed(t *testing.T) {
	a := mustRead(t, strings.NewReplacer("ICU^12^B", "^^2", "P9^^^HOSP^PI||Sample^Alex", "^^^Hospital^PI||^^^^^^L").Replace(withRows(
		"OBX|1|CWE|196616^MDC_EVT_ALARM^MDC|1.7.4.147842.1|196652^MDC_EVT_HI_VAL_GT_LIM^MDC||||||F",
		"OBX|2|NM|147842^MDC_ECG_HEART_RATE^MDC|1.7.4.147842.2|135|264864^MDC_DIM_BEAT_PER_MIN^MDC|50-120||||F",
	)))
	testenv.Equal(t, "text", a.text(""), "Bed 2: HR High, 135/min")
	testenv.Equal(t, "with no patient", a.text("{patient} {patient_id}: {event}"), "HR High")
}

func TestResultsThatAreNotFinalCount(t *testing.T) {
	a := mustRead(t, strings.ReplaceAll(onset, "|F", "|R"))
	testenv.Equal(t, "alert", []any{a.text(""), a.phase, *a.priority}, []any{onsetText, phaseStart, bridge.High})
}

func TestAPumpWithNoPriorityGetsTheInputs(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(withRows(
			"OBX|1|CWE|196616^MDC_EVT_ALARM^MDC|1.0.0.0.1|196940^MDC_EVT_FLUID_LINE_OCCL^MDC^^^^^^Line blocked||||||F",
			"OBX|2|CWE|68480^MDC_ATTR_ALERT_SOURCE^MDC|1.0.0.0.2|69985^MDC_DEV_PUMP_INFUS_MDS^MDC||||||F",
			"OBX|3|ST|68481^MDC_ATTR_EVENT_PHASE^MDC|1.0.0.0.3|start||||||F",
		))
		w.shows("5551001: ICU 12 B: Line blocked")
		testenv.Equal(t, "priority", w.Get(1).Message.Priority, bridge.High)
	}, func(w *ward) { w.config.Priority = bridge.High })
}

func TestICUMedicalsTimesHaveNoZone(t *testing.T) {
	zone := time.FixedZone("", -5*60*60)
	for written, want := range map[string]string{
		"20260301101500": "10:15", "202603011015": "10:15", "20260301101500.1234": "10:15", "20260301101500+0100": "04:15",
		"soon": "05:15", // the time of the message
	} {
		a, err := readAlert(frame{data: []byte(edited("F|||20260301101500+0000", "F|||"+written))}, zone)
		testenv.NoError(t, err)
		testenv.Equal(t, written, a.text("{time}"), want)
	}
}

func TestDraegersEventCodeHasNoName(t *testing.T) {
	for code, want := range map[string]string{"196670": "ICU 12 B: SpO2 Low, 84%", "199999": "ICU 12 B: SpO2 Alarm code 199999, 84%"} {
		testenv.Equal(t, code, mustRead(t, edited("196670^MDC_EVT_LO^MDC|1.1.1.1.1|SpO2 low", code+"^^MDC||")).text(""), want)
	}
}

func heartbeat(event, priority, state string) string {
	return edited("ST|196670^MDC_EVT_LO^MDC|1.1.1.1.1|SpO2 low", event, "|PH|", "|"+priority+"|", "|active|", "|"+state+"|")
}

func TestSilentHospitalsHeartbeatsPageNobody(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		testenv.Equal(t, "heard at first", w.input.LastHeard(), time.Time{})
		const active = "ST|196614^^MDC||"
		for _, event := range []string{active, "ST|258047^MDC_EVT_ACTIVE^MDC||", "CWE|196616^MDC_EVT_ALARM^MDC||0^MDC_EVT_WATCHDOG^MDC"} {
			time.Sleep(5 * time.Second)
			sent := time.Now()
			w.takes(heartbeat(event, "PN", "active"))
			testenv.Equal(t, "heard", w.input.LastHeard(), sent)
		}
		last := w.input.LastHeard()
		w.takes(heartbeat(active, "PN", "inactive"))
		testenv.Equal(t, "heard at a shutdown", w.input.LastHeard(), last)
		testenv.Contains(t, w.Logged(), "shutting down")
		w.shows()
		w.remembers(0)

		w.takes(heartbeat(active+"Urgent after all", "PH", "active"))
		w.shows("5551001: ICU 12 B: Urgent after all, SpO2 84%")
	})
}

func TestPhilipsEfficiaIsOlderThanPCD04(t *testing.T) {
	const readings = "MSH|^~\\&|||||20260301101500||ORU^R01|77|P|2.4\nPV1||I|^^Bed3\nOBR|||||||20260301101500\n" +
		"OBX||NM|0002-4bb8^SpO2^MDIL|0|84|0004-0220^%^MDIL|||||F\n"
	inWard(t, func(_ *testing.T, w *ward) {
		w.gets(readings, "MSA|AA|77")
		w.shows()
		for range 4 { // it retries three times
			w.gets(readings+"OBR\nOBX||TX|1^^MDIL-ALERT|1|**SpO2 Low||||||F\nOBX||TX|2^^MDIL-ALERT|1|Leads Off||||||F\n", "MSA|AA|77")
		}
		w.shows("5550000: Bed3: **SpO2 Low; Leads Off")
	})
}
