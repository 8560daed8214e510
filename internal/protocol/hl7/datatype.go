package hl7

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// readTime reads YYYYMMDDHHMM[SS[.SSSS]][+-ZZZZ]. Anything else, a bare date too, is the zero time.
func readTime(v value, zone *time.Location) time.Time {
	text := v.part(1).text()
	for _, layout := range []string{"20060102150405-0700", "20060102150405", "200601021504-0700", "200601021504"} {
		if t, err := time.ParseInLocation(layout, text, zone); err == nil && t.Year() > 1970 && t.Year() < 2200 {
			return t.In(zone)
		}
	}
	return time.Time{}
}

// maxNumber is the most bytes in what is taken for a telephone number.
const maxNumber = 64

// readNumber reads a telephone number (XTN), in any of its three forms.
func readNumber(v value) string {
	part := func(n int) string { return v.part(n).text() }
	number := part(6) + part(7)
	if number != "" && part(5) != "" {
		number = "+" + strings.TrimPrefix(part(5), "+") + number
	}
	if number = cmp.Or(part(12), join("x", number, part(8)), part(1)); len(number) > maxNumber {
		return ""
	}
	return number
}

// isCoded reports whether an OBX holds a term, whatever type it claims.
func isCoded(obx segment) bool {
	v := obx.at(5)
	return strings.HasPrefix(v.part(2).text(), "MDC") || strings.HasPrefix(v.part(3).text(), "MDC") ||
		slices.Contains([]string{"CWE", "CNE", "CE"}, obx.at(2).text()) && strings.Contains(v.raw, v.component)
}

// readWords returns the text of an OBX. Only in the types for long text is the repetition separator a line break.
func readWords(obx segment) string {
	v := obx.at(5)
	if kind := obx.at(2).text(); kind == "TX" || kind == "FT" {
		v.raw = strings.ReplaceAll(v.raw, v.repetition, " ")
	}
	return v.text()
}

// readReading returns a measurement with its unit.
func readReading(obx segment) string {
	v := obx.at(5)
	number := v.text()
	switch obx.at(2).text() {
	case "SN": // a comparator, a number, a separator and a number
		number = clip(v.part(1).text()+v.part(2).text()+v.part(3).text()+v.part(4).text(), maxText)
	case "NA": // a waveform
		return ""
	}
	if isCoded(obx) {
		return cmp.Or(v.part(9).text(), termOf(v).label())
	}
	switch unit := termOf(obx.at(6)).unit(); {
	case number == "":
		return ""
	case unit == "%" || strings.HasPrefix(unit, "/"):
		return number + unit
	default:
		return join(" ", number, unit)
	}
}

// join leaves out the parts that are empty.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "" }), separator)
}
