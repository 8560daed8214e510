package hl7

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAnAlertPagesOnceAndItsEndClearsIt(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(onset, onset, later(phaseContinue, "|84|", "|82|"), later(phaseUpdate, "|84|", "|81|"))
		w.shows(nursePaged)
		testenv.Equal(t, "priority", w.Get(1).Message.Priority, bridge.High)
		w.restart()
		w.takes(edited("|M1|", "|M7|", "|84|", "|80|"), later(phasePresent, "|84|", "|79|"), later(phaseEnd))
		w.alarms(bridge.Cleared)
		w.remembers(0)
		time.Sleep(3 * time.Minute)
		w.shows()
		for _, secret := range []string{"SpO2", "Sample"} {
			testenv.Equal(t, secret+" in the log", strings.Contains(w.Logged(), secret), false)
		}
	})
}

func TestAnEndWithdrawsWhatIsUnsent(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.pager.Fail(bridge.LinkDown)
		w.takes(adding(toDevice("5551003")), later(phaseEnd))
		w.pager.Answer(nil)
		time.Sleep(time.Minute)
		w.shows()
		testenv.Equal(t, "states", []bridge.State{w.Get(1).State(), w.Get(2).State()}, []bridge.State{bridge.Cancelled, bridge.Cancelled})
	})
}

func TestAnIDPagesAgainAfterEachKindOfEnd(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(onset, later(phaseEnd), onset, later(phaseReset), onset, later(phaseStop), onset)
		w.shows(nursePaged, nursePaged, nursePaged, nursePaged)
		w.alarms(bridge.Cleared, bridge.Cleared, bridge.Cleared, bridge.Awaited)
	})
}

func TestWhichPhasesPageAnAlertThatIsUnknownOrKnown(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		for i, test := range []struct {
			phase          phase
			state          string
			unknown, known bool
		}{
			{phasePresent, "active", true, false},
			{phaseStartOnly, "active", true, true},
			{phaseTimePoint, "inactive", true, true},
			{phaseContinue, "active", true, false},
			{phaseContinue, "inactive", false, false},
			{phaseUpdate, "latched", true, false},
			{phaseEscalate, "active", true, true},
			{phaseDeescalate, "active", true, false},
			{phaseInactivate, "active", false, false},
			{phaseAcknowledged, "active", false, false},
			{phaseEnd, "inactive", false, false},
			{"wobble", "inactive", true, true},
			{"", "active", true, true},
		} {
			pages := func(room string) bool {
				before := len(w.pager.Taken())
				report := later(test.phase, "|active|", "|"+test.state+"|", "^12^", room)
				w.takes(report, report)
				if len(w.pager.Taken()) > before+1 {
					t.Errorf("%q paged again when it was retried", test.phase)
				}
				return len(w.pager.Taken()) > before
			}
			w.takes(edited("^12^", fmt.Sprintf("^known%d^", i)))
			got := []bool{pages(fmt.Sprintf("^new%d^", i)), pages(fmt.Sprintf("^known%d^", i))}
			testenv.Equal(t, fmt.Sprintf("%q, %s", test.phase, test.state), got, []bool{test.unknown, test.known})
		}
	})
}

func TestEscalationPagesAgainAndTheEndClearsBoth(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(edited("|PH|", "|PM|"), later(phaseEscalate), later(phaseDeescalate), later(phaseDeescalate))
		w.shows(nursePaged, "5551001: ESCALATED "+onsetText)
		testenv.Equal(t, "priorities", []bridge.Priority{w.Get(1).Message.Priority, w.Get(2).Message.Priority}, []bridge.Priority{bridge.Normal, bridge.High})
		testenv.Equal(t, "notes", strings.Count(w.timeline(2), "lowered the alert's priority"), 1)
		w.takes(later(phaseEnd))
		w.alarms(bridge.Cleared, bridge.Cleared)
	})
}

func TestSilencingStopsNothingByDefault(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(onset, later(phaseInactivate), later(phaseAcknowledged))
		testenv.Contains(t, w.timeline(1), "silenced at the device", "acknowledged at the device")
		time.Sleep(2 * time.Minute)
		w.shows(nursePaged, "5559000: "+onsetText)
	})
}

func TestSilenceAccepts(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(adding(toDevice("5551003")), later(phaseInactivate)+"OBX|6|ST|68483^MDC_ATTR_ALARM_INACTIVATION_STATE^MDC||enabled\n")
		w.alarms(bridge.Awaited)
		w.takes(later(phaseAcknowledged), later(phaseContinue))
		w.alarms(bridge.Accepted)
		time.Sleep(3 * time.Minute)
		w.shows(nursePaged, "5551003: "+onsetText)
	}, func(w *ward) { w.config.SilenceAccepts = true })
}

func TestAReusedIDIsAnotherAlert(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		otherSource := []string{"150456^MDC_PULS_OXIM_SAT_O2", "147842^MDC_ECG_HEART_RATE"}
		w.takes(onset, edited("^12^B", "^12^A"), edited("196670^MDC_EVT_LO", "196648^MDC_EVT_HI"), edited(otherSource...), edited("|MON|", "|MON^2|"))
		w.takes(later(phaseEnd, "PV1||I|ICU^12^B\n", "")) // of which bed?
		testenv.Contains(t, w.timeline(6), "cancelled: the sender cleared a key that no page")
		w.takes(later(phaseEnd), later(phaseEnd))
		w.alarms(bridge.Cleared, bridge.Awaited, bridge.Awaited, bridge.Awaited, bridge.Awaited)
	})
}

func TestAnEndMaySayLessThanTheOnset(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(onset, later(phaseEnd, "PV1||", "ZV1||", "OBX|1", "ZBX|1", "OBX|2", "ZBX|2"))
		w.alarms(bridge.Cleared)
	})
}

func TestALostEndSilencesNoLaterAlert(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		at := func(clock string) string { return edited("F|||20260301101500", "F|||20260301"+clock) }
		w.takes(onset, at("101600"))
		w.shows(nursePaged)
		w.takes(at("102100"))
		w.shows(nursePaged)
	})
}

func TestOldAlertsAreForgotten(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		age := func(by time.Duration) {
			notes, err := w.input.open.shelf.List(t.Context(), "", 1)
			testenv.NoError(t, err)
			open := stillOpen(notes[0])
			open.Paged = open.Paged.Add(-by)
			testenv.NoError(t, w.input.open.save(t.Context(), open))
		}
		timeless := func(value string) string { return edited("F|||20260301101500+0000", "F", "|84|", value) }
		w.takes(timeless("|84|"), timeless("|83|"))
		w.shows(nursePaged)
		age(resentFor)
		w.takes(timeless("|82|"))
		w.shows("5551001: ICU 12 B: SpO2 low, 82%")

		age(openFor)
		w.takes(edited("^12^", "^13^"))
		testenv.NoError(t, w.input.open.sweep(t.Context()))
		w.remembers(1)
		w.takes(later(phaseEnd))
		w.alarms(bridge.Cleared, bridge.Cleared, bridge.Awaited)
	})
}

func TestAnAlertThatWasPagedAndNotYetRememberedPagesOnce(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(onset)
		testenv.NoError(t, w.input.open.forget(t.Context(), alertKey(w.Get(1).Message.Key)))
		w.takes(edited("|M1|", "|M2|"))
		w.shows(nursePaged)
		w.remembers(1)
	})
}

func TestOnlyASilenceThatIsUnderstoodAccepts(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		silencing := func(state string) string {
			return later(phaseInactivate) + "OBX|6|ST|68483^MDC_ATTR_ALARM_INACTIVATION_STATE^MDC||" + state + "\n"
		}
		w.takes(onset, silencing(""), silencing("enabled~enabled"), silencing("wobble"))
		w.alarms(bridge.Awaited)
		w.takes(silencing("enabled~audio-paused"))
		w.alarms(bridge.Accepted)
	}, func(w *ward) { w.config.SilenceAccepts = true })
}

func TestTestDataAndOtherSitesShareNoAlert(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		test, north, south := []string{"|P|", "|T|"}, []string{"^12^B", "^13^B^NORTH"}, []string{"^12^B", "^13^B^SOUTH"}
		w.takes(edited(test...), onset, edited(north...), edited(south...))
		w.shows("5551001: TEST "+onsetText, nursePaged, "5551001: ICU 13 B: SpO2 low, 84%", "5551001: ICU 13 B: SpO2 low, 84%")
		w.takes(later(phaseEnd, test...), later(phaseEnd, north...))
		w.alarms(bridge.Cleared, bridge.Awaited, bridge.Cleared, bridge.Awaited)
	})
}

func TestAnAlertWithNoEndIsNoRepeatForSharingAControlID(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		once := func(pairs ...string) string { return edited(append(pairs, "|start|", "|start_only|")...) }
		w.takes(once(), once(), once("A1^MON", "A2^MON"), once("F|||20260301101500", "F|||20260301101530"))
		w.shows(nursePaged, nursePaged, nursePaged)
	})
}

func TestAnOnsetPagesAgainIfItsPageFailed(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.pager.Fail(bridge.Permanent)
		elsewhere := edited("ICU^", "ER^")
		w.takes(elsewhere)
		w.pager.Answer(nil)
		w.takes(elsewhere, elsewhere)
		w.shows("5550000: ER 12 B: SpO2 low, 84%")
	})
}

func TestTheEndOfAnEarlierAlertClearsNoLaterOne(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		at := func(clock string) []string { return []string{"F|||20260301101500", "F|||20260301" + clock} }
		w.takes(edited(at("103020.5")...), later(phaseEnd, at("101600")...))
		w.alarms(bridge.Awaited)
		w.takes(later(phaseEnd, at("103000")...))
		w.alarms(bridge.Cleared)
	})
}
