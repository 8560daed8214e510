package hl7

import (
	"cmp"
	"strconv"
	"strings"
)

// bareName returns a term's name without the prefix of its nomenclature.
func bareName(name string) string {
	return strings.TrimPrefix(strings.TrimPrefix(strings.ToUpper(name), "MDCX_"), "MDC_")
}

// knownName returns the name that a term gives, or else the one that its code is known to have.
func (t term) knownName() string {
	return cmp.Or(t.name, map[string]string{
		"196616": "MDC_EVT_ALARM", "196648": "MDC_EVT_HI", "196670": "MDC_EVT_LO",
		"150456": "MDC_PULS_OXIM_SAT_O2", "262688": "MDC_DIM_PERCENT", "266016": "MDC_DIM_MMHG",
	}[t.code])
}

// label words an event or a measurement. Only the commonest are reworded: the
// rest keep their own names, which a wrong guess cannot falsify.
func (t term) label() string {
	name := t.knownName()
	if name == "" {
		return t.code
	} else if !strings.HasPrefix(name, "MDC") {
		return name
	}
	switch name = bareName(name); name {
	case "EVT_ALARM":
		return "Alarm"
	case "EVT_HI", "EVT_HI_GT_LIM", "EVT_HI_VAL_GT_LIM":
		return "High"
	case "EVT_LO", "EVT_LO_LT_LIM", "EVT_LO_VAL_LT_LIM":
		return "Low"
	case "PULS_OXIM_SAT_O2":
		return "SpO2"
	case "PULS_OXIM_PULS_RATE", "PULS_RATE":
		return "Pulse"
	case "ECG_HEART_RATE", "ECG_CARD_BEAT_RATE":
		return "HR"
	case "RESP_RATE", "TTHOR_RESP_RATE":
		return "RR"
	}
	return strings.ReplaceAll(strings.TrimPrefix(strings.TrimPrefix(name, "EVT_"), "DEV_"), "_", " ")
}

// unit words a unit of measurement. A bare code is left out, since it would read as a second number.
func (t term) unit() string {
	name, isMDC := strings.CutPrefix(t.knownName(), "MDC_DIM_")
	if !isMDC {
		if isNumber(t.code) {
			return t.name
		}
		return cmp.Or(t.code, t.name) // such as UCUM's "mm[Hg]"
	}
	switch name {
	case "DIMLESS":
		return ""
	case "PERCENT":
		return "%"
	case "MMHG":
		return "mmHg"
	case "BEAT_PER_MIN", "PULS_PER_MIN", "RESP_PER_MIN", "PER_MIN":
		return "/min"
	case "DEGC":
		return "°C"
	case "FAHR":
		return "°F"
	case "MILLI_L_PER_HR":
		return "mL/h"
	}
	return strings.ToLower(strings.ReplaceAll(name, "_", " "))
}

func isNumber(text string) bool {
	_, err := strconv.ParseUint(text, 10, 64)
	return err == nil
}
