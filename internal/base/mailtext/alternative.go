package mailtext

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	// placeholderLength is how far into a plain text it may say that it is none.
	placeholderLength = 200
	// maxCompared is as much of each form as a page can hold.
	maxCompared = 64 << 10
)

var (
	link = regexp.MustCompile(`(?i)\b(?:https?://|mailto:)[^\s>]+`)
	// placeholder rests on the terms that stay the same in most languages.
	placeholder = regexp.MustCompile(`(?i)(?:^|[^\w./])(?:html|mime|browser|plain[ -]text|(?:e-?)?mail[ -](?:client|reader|viewer|program|software))\b`)
	// news is what an alarm about a web page or a mail program has, and a placeholder has not.
	news        = regexp.MustCompile(`(?i)\d|\b(?:fail|error|down\b|crash|alarm|alert|critical|timeout|timed out)`)
	sentenceEnd = regexp.MustCompile(`\n\n|[.!?]\s`)
)

// bestOf chooses among the forms of one part, of which the plainest comes first.
func bestOf(forms []found) (best found, ok bool) {
	forms = slices.DeleteFunc(slices.Clone(forms), func(f found) bool { return blank(f.inline) })
	if len(forms) == 0 {
		return found{}, false
	}
	first := slices.IndexFunc(forms, found.usable)
	if first < 0 {
		return forms[len(forms)-1], true
	}
	plain := forms[first]
	for _, rich := range slices.Backward(forms[first+1:]) {
		if rich.html && !plain.html {
			if rich.inline = either(plain.inline, rich.inline); rich.inline != plain.inline {
				return rich, true
			}
			break
		}
	}
	return plain, true
}

// either chooses between plain text and HTML's. A mail reader shows the HTML,
// so the plain text serves alone only if it says much the same.
func either(plain, rich string) string {
	rich = Shorten(rich, maxCompared)
	said, shown := wordSet(start(plain, maxCompared)), wordSet(rich)
	missing := 0
	for word := range shown {
		if !said[word] {
			missing++
		}
	}
	opening := link.ReplaceAllString(start(plain, 2*placeholderLength), "")
	switch {
	case missing == 0:
		return plain
	case isPlaceholder(start(opening, placeholderLength)) && (len(plain) <= placeholderLength || 2*missing > len(shown)):
		return rich
	case 2*missing < len(shown):
		return plain
	}
	// Either may be the one that holds the alarm.
	both := []string{strings.TrimSpace(plain), "\n"}
	for line := range strings.Lines(rich) {
		for word := range wordSet(line) {
			if !said[word] {
				both = append(both, line)
				break
			}
		}
	}
	return strings.Join(both, "")
}

// isPlaceholder reports whether an opening speaks of how to read the mail before it says anything else.
func isPlaceholder(opening string) bool {
	for _, sentence := range sentenceEnd.Split(opening, -1) {
		if news.MatchString(sentence) {
			return false
		} else if placeholder.MatchString(sentence) {
			return true
		}
	}
	return false
}

// wordSet leaves links out, since the two forms write them differently.
func wordSet(text string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsFuncSeq(strings.ToLower(link.ReplaceAllString(text, " ")), isNoLetter) {
		set[word] = true
	}
	return set
}

func isNoLetter(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) }

// start returns the first bytes of a text, to be searched and not shown.
func start(text string, size int) string { return text[:min(len(text), size)] }
