package hl7

import (
	"encoding/hex"
	"regexp"
	"strings"
)

var (
	// layoutEscape breaks or indents a line.
	layoutEscape = regexp.MustCompile(`^\.(br|sp|fi|nf|in|ti|sk|ce) ?[+-]?\d*$`)
	// silentEscape switches highlighting or the character set, or is private.
	silentEscape = regexp.MustCompile(`^(H|N|C[[:xdigit:]]{4}|M[[:xdigit:]]{4,6}|Z[[:xdigit:]]+)$`)
)

// unescape resolves escape sequences. What is not one stays as it is, so that a
// lone backslash costs no words.
func (s *syntax) unescape(raw string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(raw, s.escape)
		sequence, rest, closed := strings.Cut(after, s.escape)
		if !found || !closed {
			return out.String() + raw
		}
		out.WriteString(before)
		if meaning, known := s.meaningOf(sequence); known {
			out.WriteString(meaning)
			raw = rest
		} else {
			out.WriteString(s.escape)
			raw = after
		}
	}
}

func (s *syntax) meaningOf(sequence string) (meaning string, known bool) {
	switch sequence {
	case "F":
		return s.field, true
	case "S":
		return s.component, true
	case "R":
		return s.repetition, true
	case "E":
		return s.escape, true
	case "T":
		return s.subcomponent, true
	case "P":
		return "#", true
	}
	if digits, isHex := strings.CutPrefix(sequence, "X"); isHex {
		octets, err := hex.DecodeString(digits)
		return string(octets), err == nil
	}
	if layoutEscape.MatchString(sequence) {
		return " ", true
	}
	return "", silentEscape.MatchString(sequence)
}
