package hl7

import (
	"slices"
	"strconv"
	"strings"
)

// A facet is one fact about an alert, told in an OBX segment. The first seven
// have IHE's numbers.
type facet int

const (
	noFacet facet = iota
	eventFacet
	sourceFacet
	phaseFacet
	stateFacet
	silencingFacet
	priorityFacet
	kindFacet
	textFacet
	facetCount
)

// A term is an entry in the nomenclature of IEEE 11073 (MDC), or in a maker's own.
type term struct{ code, name string }

func termOf(v value) term { return term{v.part(1).text(), v.part(2).text()} }

// facetByCode knows today's codes, and those that GE and Dräger still send.
func facetByCode(obx segment) facet {
	const firstEvent, lastEvent = 3 << 16, 4<<16 - 1 // the nomenclature's partition of events
	switch code, _ := strconv.Atoi(termOf(obx.at(3)).code); {
	case code >= firstEvent && code <= lastEvent:
		return eventFacet
	case code >= 68480 && code <= 68485:
		return sourceFacet + facet(code-68480)
	case code >= 68164 && code <= 68168:
		return sourceFacet + facet(code-68164)
	case code == 68546:
		return textFacet
	}
	return noFacet
}

func facetByName(obx segment) facet {
	name := bareName(termOf(obx.at(3)).name)
	if strings.HasPrefix(name, "EVT_") {
		return eventFacet
	}
	switch strings.Replace(name, "ALARM", "ALERT", 1) {
	case "ATTR_ALERT_SOURCE":
		return sourceFacet
	case "ATTR_EVENT_PHASE":
		return phaseFacet
	case "ATTR_ALERT_STATE":
		return stateFacet
	case "ATTR_ALERT_INACTIVATION_STATE":
		return silencingFacet
	case "ATTR_ALERT_PRIORITY":
		return priorityFacet
	case "ATTR_ALERT_TYPE":
		return kindFacet
	case "ATTR_ALERT_TEXT":
		return textFacet
	}
	return noFacet
}

// facetByNumber reads the fifth number of OBX-4.
func facetByNumber(obx segment) facet {
	n, _ := strconv.Atoi(nth(obx.at(4).text(), ".", 4))
	if facet(n) < eventFacet || facet(n) > kindFacet || describesDevice(obx) {
		return noFacet
	}
	return facet(n)
}

// facetByValue takes a number for the measurement, and a maker's own term or any words for the event.
func facetByValue(obx segment) facet {
	name := termOf(obx.at(3)).name
	switch {
	case describesDevice(obx) || strings.HasPrefix(bareName(name), "ATTR_"):
		return noFacet
	case isNumeric(obx):
		return sourceFacet
	case strings.HasPrefix(name, "MDCX_") || obx.at(5).text() != "" && obx.at(2).text() != "NA":
		return eventFacet
	}
	return noFacet
}

func describesDevice(obx segment) bool { return obx.at(11).text() == "X" }

func isNumeric(obx segment) bool { return obx.at(2).text() == "NM" || obx.at(2).text() == "SN" }

// facets holds the OBX of each facet, which is empty if there is none.
type facets [facetCount]segment

// readFacets lets a surer sign outrank a weaker one, wherever the rows stand.
func readFacets(m message) (found facets) {
	for i := range found {
		found[i].syntax = m.syntax
	}
	rows := m.firstOrder("OBX")
	for _, identify := range []func(segment) facet{facetByCode, facetByName, facetByNumber, facetByValue} {
		rows = slices.DeleteFunc(rows, func(obx segment) bool {
			f := identify(obx)
			if f != noFacet && found[f].line == "" {
				found[f] = obx
			}
			return f != noFacet
		})
	}
	return found
}

func (f *facets) word(which facet) string { return wordOf(f[which].at(5)) }

// wordOf returns a value in lower case. Some senders write it as a coded one.
func wordOf(v value) string {
	t := termOf(v)
	if t.code == "" {
		return strings.ToLower(t.name)
	}
	return strings.ToLower(t.code)
}
