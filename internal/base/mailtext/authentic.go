package mailtext

import (
	"slices"
	"strings"
)

// maxResults bounds the results in a header, and the properties of each.
const maxResults = 64

// Authentic reports whether the server that received a mail vouches for the domain of
// its author (RFC 8601): by DMARC, or by DKIM or SPF for that very domain. Only the
// topmost Authentication-Results counts, since the sender may have written any below it.
// If server is not empty, the header must start with that name.
func (m *Mail) Authentic(server string) bool {
	results := splitOutsideQuotes(strings.ToLower(m.header.Get("Authentication-Results")), ";", maxResults)
	author := domainOf(strings.ToLower(m.From()))
	if len(results) == 0 || author == "" || len(m.header.Values("From")) != 1 {
		return false
	}
	// Microsoft leaves the name out, and starts with the first result.
	if name := strings.Fields(results[0])[0]; server != "" && !strings.EqualFold(name, server) {
		return false
	}
	passed := false
	for _, result := range results {
		words := splitOutsideQuotes(result, " \t", maxResults)
		names := func(property string) bool {
			return slices.ContainsFunc(words, func(word string) bool {
				value, found := strings.CutPrefix(word, property+"=")
				return found && domainOf(strings.Trim(value, `"`)) == author
			})
		}
		switch {
		case len(words) == 0:
		case words[0] == "dmarc=fail":
			return false
		case words[0] == "dmarc=pass" && names("header.from"),
			words[0] == "dkim=pass" && (names("header.d") || names("header.i")),
			words[0] == "spf=pass" && names("smtp.mailfrom"):
			passed = true
		}
	}
	return passed
}

// InternalToExchange reports whether Exchange marked a mail as sent from within its own
// organization. Exchange removes the mark from other mail; no other server does.
func (m *Mail) InternalToExchange() bool {
	marks := m.header.Values("X-MS-Exchange-Organization-AuthAs")
	return len(marks) == 1 && strings.EqualFold(marks[0], "Internal") && len(m.header.Values("From")) == 1
}

// domainOf returns the domain of an address, or a domain itself.
func domainOf(address string) string { return address[strings.LastIndexByte(address, '@')+1:] }
