package answer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A mail's answer may follow a greeting and stand above a signature. Only what has
// the shape of one is passed over, since "Yes" above "but not before five" is no yes.

const (
	// answerLines is how far down a signature is looked for.
	answerLines = 4
	nameWords   = 8
)

var (
	greeting = regexp.MustCompile(`^(?i:hi|hello|hey|hiya|dear|(?:good )?(?:morning|afternoon|evening))` +
		`(?: (?:all|team|there|\p{Lu}[\pL.'’-]*)){0,3}?(?:[,!:.][ \t]*\n|[,!:] |[ \t]*\n)\s*`)
	closing = regexp.MustCompile(`(?i)^(?:(?:many )?thanks(?: (?:and|&) regards)?|thank you|cheers|best(?: wishes)?|` +
		`(?:(?:best|kind|warm) )?regards|(?:yours )?sincerely|sent from my [\pL\d ]{1,30})[,.!]?$`)
	// prose marks a line as more of the message.
	prose      = regexp.MustCompile(`(?i)^(?:p\.? ?s\b|but\b|however\b|actually\b|please\b|only\b)|\bI(?:['’]\pL+)?\s|\?(?:\s|$)`)
	contact    = regexp.MustCompile(`(?i)@|https?://|www\.|\d{3}`)
	disclaimer = regexp.MustCompile(`(?i)^\W*(?:confidential|disclaimer|(?:important )?notice\b|please consider the environment|` +
		`(?:this|the (?:information|contents?)[\pL ]{1,20}this) (?:e-?mail|message|communication|transmission)\b)`)
)

func (w Words) withoutGreeting(text string) string {
	if hello := greeting.FindString(text); hello != text && !w.negative(hello) {
		return text[len(hello):]
	}
	return text
}

func (w Words) withoutSignature(text string) string {
	lines := strings.Split(text, "\n")
	for i, tried := 1, 0; i < len(lines) && tried < answerLines; i++ {
		if strings.TrimSpace(lines[i]) == "" {
			continue
		}
		if tried++; w.isSignature(lines[i:]) {
			return strings.TrimSpace(strings.Join(lines[:i], "\n"))
		}
	}
	return text
}

// isSignature wants a closing or a name, and then only titles, addresses and disclaimers.
func (w Words) isSignature(lines []string) bool {
	first, paragraphs := strings.TrimSpace(lines[0]), strings.Split(strings.Join(lines, "\n"), "\n\n")
	if !closing.MatchString(first) && !isName(first) && !isDisclaimer(paragraphs[0]) {
		return false
	}
	for _, paragraph := range paragraphs {
		if isDisclaimer(paragraph) {
			continue
		}
		for line := range strings.Lines(paragraph) {
			if line = strings.TrimSpace(line); line != "" && !w.belongsInSignature(line) {
				return false
			}
		}
	}
	return true
}

func (w Words) belongsInSignature(line string) bool {
	words := strings.Fields(line)
	capitals := 0
	for _, word := range words {
		if first, _ := utf8.DecodeRuneInString(word); !unicode.IsLower(first) {
			capitals++
		}
	}
	// "Consultant cardiologist" is a title, and "Off shift until five" is not.
	title := 2*capitals >= len(words)
	return closing.MatchString(line) || (title || contact.MatchString(line)) && !prose.MatchString(line) && !w.negative(line)
}

// isDisclaimer knows one by its start, so that it cannot hide words above it.
func isDisclaimer(paragraph string) bool { return disclaimer.MatchString(strings.TrimSpace(paragraph)) }

func isName(line string) bool {
	words := strings.Fields(strings.TrimLeft(line, "-– "))
	return len(words) > 0 && len(words) <= nameWords && !slices.ContainsFunc(words, func(word string) bool {
		first, _ := utf8.DecodeRuneInString(strings.TrimLeft(word, "("))
		return !unicode.IsUpper(first) && !slices.Contains([]string{"van", "von", "de", "der", "da", "la", "al", "bin", "|", "-"}, word)
	})
}
