package htmltext

import (
	"regexp"
	"slices"
	"strings"
)

var (
	metaCharset   = regexp.MustCompile(`(?i)<meta[^>]+charset\s*=\s*["']?([\w-]+)`)
	documentStart = regexp.MustCompile(`(?i)^\s*(?:<\?xml[^>]*>\s*|<!--[^>]*>\s*)*<(?:(?:!doctype\s+html|html)[\s>]|(?:head|body)[\s>](?s:.*)(?:</|<br|<p>))`)
	tagStart      = regexp.MustCompile(`<(/?)([A-Za-z][^\s/>]*)`)
	// tagEnd is what may follow a name. Other words would be lost, as in "a<b then stop <p>".
	tagEnd = regexp.MustCompile(`(?i)^(?:\s+(?:[\w:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s<>]+)|nowrap|noshade|hidden|border))*\s*/?>`)
)

// Charset returns the character set that a document declares, or "".
func Charset(document []byte) string {
	if match := metaCharset.FindSubmatch(document[:min(len(document), 4096)]); match != nil {
		return string(match[1])
	}
	return ""
}

// IsDocument reports whether a text starts as a whole HTML document does.
func IsDocument(text string) bool { return documentStart.MatchString(text) }

// IsFragment reports whether a text is marked up, and has nothing else that
// would be taken for a tag and lost, such as <eth0>.
func IsFragment(text string) bool {
	others := []string{
		"html", "head", "body", "title", "style", "thead", "tbody", "tfoot", "td", "th", "a", "b", "i", "u", "s", "em", "strong",
		"span", "font", "small", "big", "code", "tt", "sub", "sup", "del", "strike",
	}
	markedUp := false
	for tag := tagStart.FindStringSubmatchIndex(text); tag != nil; tag = tagStart.FindStringSubmatchIndex(text) {
		name, ends := strings.ToLower(text[tag[4]:tag[5]]), tag[3] > tag[2]
		if !isBlock(name) && !isVoid(name) && !slices.Contains(others, name) || !tagEnd.MatchString(text[tag[1]:]) {
			return false
		}
		markedUp, text = markedUp || ends || name == "br" || name == "p", text[tag[1]:]
	}
	return markedUp
}
