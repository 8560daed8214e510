package hl7

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func toDevice(pin string) string { return toPerson("", pin) }

func toPerson(id, pin string) string {
	return "PRT|1|AD||AR^Alert Recipient|" + id + "||||||||||^^^terminal^^^" + pin
}

func TestTheFirstRecipientThatExistsJustNowIsPaged(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		at := func(place string) string { return edited("ICU^12^B", place) }
		w.takes(onset, at("ER^1"), at("5551234"), at("chief"), at(""))
		w.shows(nursePaged, "5550000: ER 1: SpO2 low, 84%", "5550000: 5551234: SpO2 low, 84%", "5550000: chief: SpO2 low, 84%", "5550000: MON: SpO2 low, 84%")

		w.settings.Subscribers = append(w.settings.Subscribers, pagerOf("icu-12-a", "5551005"))
		w.Reload(bridgetest.Directory(t, w.settings))
		w.takes(at("ICU^12^A"))
		w.shows("5551005: ICU 12 A: SpO2 low, 84%")
	})
}

func TestAFixedRecipientMayBeRoutedOrGuarded(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(onset)
		w.shows("5559000: " + onsetText)
	}, func(w *ward) { w.config.To = []template{"gone", "5559000", "switchboard"} })
}

func TestParticipantsAddToTheInputsRecipient(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(adding(
			toPerson("kim^Sample^Kim", "5551111"), toPerson("5559999", "5551003"), toPerson("ICU", ""), toDevice("5551003"),
			"PRT|1|AD||AR|||||||||||^^^^^^^^^^^5551004",
			"PRT|1|AD||RO|5551005", "PRT|1|DE||AR|5551006",
		))
		w.shows(nursePaged, "5551002: "+onsetText, "5551003: "+onsetText, "5551004: "+onsetText)
	})
}

func TestABadParticipantCostsNobodyElseTheAlarm(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(adding(toDevice("999"), toPerson("chief", ""), toDevice("5559000"), toDevice("5551003")))
		w.shows(nursePaged, "5551003: "+onsetText)
		testenv.Contains(t, w.timeline(3), `not paged: there is no recipient "999"`)
		testenv.Contains(t, w.timeline(4), "needs its authorization code")
		testenv.Contains(t, w.timeline(5), "needs its authorization code")
	})
}

func TestATrustedInputsParticipantsPassGuards(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(adding(toPerson("chief", "")))
		w.shows(nursePaged, "5559000: "+onsetText)
	}, func(w *ward) { w.config.Trusted = true })
}

func TestParticipantsAreBounded(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		var crowd []string
		for i := range maxParticipants + 2 {
			crowd = append(crowd, toDevice(fmt.Sprint(5552000+i)))
		}
		w.takes(adding(crowd...))
		time.Sleep(time.Second)
		testenv.Equal(t, "pages", len(w.pager.Taken()), 1+maxParticipants)
		testenv.Contains(t, w.timeline(maxParticipants+2), "this one has 2 more")
	})
}

func TestAnAlertForNobodyIsRefusedAndOnRecord(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		testenv.Contains(t, w.Logged(), "no fixed entry of to is a recipient")
		w.gets(onset, "MSA|CE|M1", "ERR|||204^")
		testenv.Contains(t, w.timeline(1), `not paged: there is no recipient "gone"`)
		w.remembers(0)
		w.takes(adding(toDevice("5551003")))
		w.shows("5551003: " + onsetText)
	}, func(w *ward) { w.config.To = []template{"{room}", "gone"} })
}

func TestAnAccountOverItsRateIsToldToTryAgain(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.takes(onset)
		next := edited("^12^", "^13^")
		w.gets(next, "MSA|CE|", "ERR|||207^")
		w.shows(nursePaged)
		w.takes(next)
		w.shows("5551001: ICU 13 B: SpO2 low, 84%")
	}, func(w *ward) {
		w.settings.Accounts = []bridge.Account{{Name: "icu", Rate: 1, Networks: bridge.Networks{bridge.Network(netip.MustParsePrefix(monitor + "/32"))}}}
	})
}

func TestTheInputsSettingsReachThePage(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.takes(edited("|PH|", "|PN|", "ALARM^MDC\n", "ALARM^MDC|||||||||||||^^^^^^^4012\n"))
		w.shows("5551001: Sample, Alex: SpO2 low Call 4012 (Accept / Busy)")
		m := w.Get(1).Message
		testenv.Equal(t, "priority", m.Priority, bridge.Low)
		testenv.Equal(t, "responses", m.RedirectTo.Address, "switchboard")
	}, func(w *ward) {
		c := &w.config
		c.Text, c.Choices, c.Priority, c.ResponsesTo = "{patient}: {event}", []string{"Accept", "Busy"}, bridge.Low, "switchboard"
	})
}

func TestConfigMistakes(t *testing.T) {
	to := []template{"desk"}
	for want, config := range map[string]Config{
		"to: is missing":                 {},
		"to: has a blank entry":          {To: []template{" "}},
		"to: {patient} is unknown":       {To: []template{"{patient}"}},
		`to: "{unit" has a brace`:        {To: []template{"{unit"}},
		"text: {name} is unknown":        {To: to, Text: "{name} {alert}"},
		"text: does not say what happen": {To: to, Text: "{place}"},
		"choices: has a blank label":     {To: to, Choices: []string{""}},
	} {
		testenv.Contains(t, fmt.Sprint(config.Validate()), want)
	}
	sound := Config{To: []template{"{unit}", "desk"}, Text: "{time} {place} {alert}"}
	testenv.Equal(t, "problems", append(sound.Validate(), sound.Warnings()...), nil)
	testenv.Contains(t, fmt.Sprint(Config{To: []template{"{unit}"}}.Warnings()), "end the list with a fixed recipient")
}
