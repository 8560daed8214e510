package hl7

import (
	"cmp"
	"crypto/rand"
	"strconv"
	"strings"
	"time"
)

// A condition is a row of HL7's table 0357, with MSA-1 for each mode.
type condition struct {
	code               int
	name               string
	original, enhanced string
}

var (
	segmentOrder     = condition{100, "Segment sequence error", "AE", "CE"}
	badData          = condition{102, "Data type error", "AE", "CE"}
	unsupportedType  = condition{200, "Unsupported message type", "AR", "CR"}
	unsupportedEvent = condition{201, "Unsupported event code", "AR", "CR"}
	unknownKey       = condition{204, "Unknown key identifier", "AE", "CE"}
	internalError    = condition{207, "Application internal error", "AR", "CE"}
)

// A nak says why a message was not taken. Its reason never quotes the alert.
type nak struct {
	condition condition
	reason    string
}

func (n *nak) Error() string { return n.reason }

// acknowledge returns the answer to a message, or nothing if its sender wants none.
// The sender's own fields go back as they came, and so in its separators.
func (h header) acknowledge(n *nak, alwaysOriginal bool) string {
	wanted := strings.ToUpper(h.at(15).text())
	original := alwaysOriginal || wanted == "" && h.at(16).text() == ""
	if !original && (wanted == "NE" || wanted == "ER" && n == nil || wanted == "SU" && n != nil) {
		return ""
	}
	outcome := condition{original: "AA", enhanced: "CA"}
	if n != nil {
		outcome = n.condition
	}
	code := outcome.enhanced
	if original {
		code = outcome.original
	}
	const idLength = 20 // MSH-10 holds no more in older versions
	answer := h.write("MSH", h.component+h.repetition+h.escape+h.subcomponent,
		cmp.Or(h.at(5).raw, "pagerbridge"), h.at(6).raw, h.at(3).raw, h.at(4).raw, time.Now().UTC().Format("20060102150405-0700"), "",
		h.components("ACK", h.at(9).part(2).raw, "ACK"), rand.Text()[:idLength], cmp.Or(h.at(11).raw, "P"), cmp.Or(h.at(12).raw, "2.6"),
	) + h.write("MSA", code, h.at(10).raw)
	if n != nil { // IHE forbids text in MSA-3
		answer += h.write("ERR", "", "", h.components(strconv.Itoa(outcome.code), outcome.name, "HL70357"), "E", "", "", "", h.plain(n.reason))
	}
	return answer
}

func (s *syntax) write(fields ...string) string { return strings.Join(fields, s.field) + "\r" }

func (s *syntax) components(parts ...string) string { return strings.Join(parts, s.component) }

// plain makes words safe in a field, whatever the separators and character set.
func (s *syntax) plain(text string) string {
	separators := s.field + s.component + s.repetition + s.escape + s.subcomponent
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || strings.ContainsRune(separators, r) {
			return ' '
		}
		return r
	}, text)
}
