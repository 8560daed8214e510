package mailtext

import (
	"strings"
)

// maxAddressees bounds the addresses that are taken from each header.
const maxAddressees = 500

// ReturnPath returns the envelope's sender as the delivering server noted it, which is
// "" for the null sender. Without such a note it is the author.
func (m *Mail) ReturnPath() string {
	if !m.header.Has("Return-Path") {
		return m.From()
	}
	return mailbox.FindString(m.header.Get("Return-Path"))
}

// Addressees returns what is left of the envelope's recipients once a mail is
// delivered: those that servers noted, then those in To and Cc.
func (m *Mail) Addressees() []string {
	var addresses []string
	for _, name := range []string{"Delivered-To", "X-Original-To", "Envelope-To", "To", "Cc"} {
		// Mail programs put an old address in the name, as in "a@example.org" <b@example.org>.
		for _, entry := range splitOutsideQuotes(strings.Join(m.header.Values(name), ","), ",", maxAddressees) {
			if address := addressIn(entry); address != "" {
				addresses = append(addresses, address)
			}
		}
	}
	return addresses
}

// splitOutsideQuotes splits a structured header at the separators that are neither
// quoted nor in a comment, into at most limit pieces. It drops the comments.
func splitOutsideQuotes(value, separators string, limit int) (pieces []string) {
	var piece strings.Builder
	quoted, escaped, depth := false, false, 0
	for _, c := range value + separators[:1] {
		keep := depth == 0
		switch {
		case escaped:
			escaped = false
		case c == '\\':
			escaped = quoted || depth > 0
		case c == '"' && depth == 0:
			quoted = !quoted
		case quoted:
		case c == '(':
			depth, keep = depth+1, false
		case c == ')' && depth > 0:
			depth, c, keep = depth-1, ' ', depth == 1
		case depth == 0 && strings.ContainsRune(separators, c):
			if text := strings.TrimSpace(piece.String()); text != "" && len(pieces) < limit {
				pieces = append(pieces, text)
			}
			piece.Reset()
			keep = false
		}
		if keep {
			piece.WriteRune(c)
		}
	}
	return pieces
}
