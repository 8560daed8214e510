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
	greeting = regexp.MustCompile(`^(?i:hi|hello|hey|hiya|dear|hallo|hej|hei|hoi|hola|bonjour|ciao|(?:good )?(?:morning|afternoon|evening))` +
		`(?: (?:all|team|there|\p{Lu}[\pL.'’-]*)){0,3}?(?:[,!:.][ \t]*\n|[,!:] |[ \t]*\n)\s*`)
	closing = regexp.MustCompile(`(?i)^(?:(?:many )?thanks(?: (?:and|&) regards)?|thank you|cheers|best(?: wishes)?|` +
		`(?:(?:best|kind|warm) )?regards|(?:yours )?sincerely|sent from my [\pL\d]+(?: [\pL\d]+)?|` +
		`mvh|mfg|(?:mit freundlichen|viele|beste) grü(?:ß|ss)en?|med vänlig hälsning|met vriendelijke groet|cordialement|saludos|cordiali saluti)[,.!]?$`)
	// prose marks a line as more of the message.
	prose = regexp.MustCompile(`(?i)^(?:p\.? ?s|but|however|actually|please|only|call|ask|try|page|send|in|at|after|later)\b|\bI(?:['’]\pL+)?\s|` +
		`\b(?:is|are|has|still|away|gone|until|till|leave|holiday|vacation|sick|late|stuck|scrubbed|covering|driving)\b`)
	// numberLabel is the "no" of "Tel no. 4412".
	numberLabel = regexp.MustCompile(`(?i)\b(tel|telephone|phone|mobile|fax|bleep|pager|ext|gmc|reg)\.? no\b`)
	// titled is a name with a title or an initial.
	titled = regexp.MustCompile(`^(?:Dr|Mr|Mrs|Ms|Miss|Prof|Sr|Sister|Nurse)\b|\b(?:\p{Lu}\.|MD|RN)(?:\s|$)`)
	// A disclaimer is known by its start, so that it cannot hide words above it, and by its terms.
	disclaimerStart = regexp.MustCompile(`(?i)^\W*(?:confidential|disclaimer|(?:important )?notice\b|please consider the|` +
		`(?:this|the (?:information|contents?)[\pL ]{1,20}this) (?:e-?mail|message|communication|transmission)\b)`)
	disclaimerTerms = regexp.MustCompile(`(?i)confidential|privileged|intended (?:solely|only|recipient)|environment before`)
)

func (w Words) withoutGreeting(text string) string {
	if hello := greeting.FindString(text); hello != text && !w.negative(hello) {
		return text[len(hello):]
	}
	return text
}

// withoutSignature takes the name and the address of whoever was paged.
func (w Words) withoutSignature(text, who string) string {
	lines := strings.Split(text, "\n")
	for i, tried := 1, 0; i < len(lines) && tried < answerLines; i++ {
		if strings.TrimSpace(lines[i]) == "" {
			continue
		}
		if tried++; w.isSignature(strings.TrimSpace(strings.Join(lines[i:], "\n")), who) {
			return strings.TrimSpace(strings.Join(lines[:i], "\n"))
		}
	}
	return text
}

// isSignature wants a closing or a name, and then only titles, addresses and disclaimers.
func (w Words) isSignature(text, who string) bool {
	var lines []string
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if paragraph = strings.TrimSpace(paragraph); !disclaimerStart.MatchString(paragraph) || !disclaimerTerms.MatchString(paragraph) {
			for line := range strings.Lines(paragraph) {
				lines = append(lines, strings.TrimSpace(line))
			}
		}
	}
	if slices.ContainsFunc(lines, func(line string) bool { return !w.belongsInSignature(line) }) {
		return false
	}
	closed := false
	for len(lines) > 0 && (lines[0] == "" || closing.MatchString(lines[0])) {
		lines, closed = lines[1:], true
	}
	if len(lines) == 0 {
		return true
	}
	// Words in capitals may as well be "Maybe Later", above all if the name is still to come.
	first, last := lines[0], lines[len(lines)-1]
	signsOff := len(strings.Fields(last)) <= 2 && isName(last) && sharesAWord(last, who)
	return isName(first) && (closed || titled.MatchString(first) || sharesAWord(first, who) || len(lines) > 1 && !signsOff)
}

// belongsInSignature allows one word in lower case, as in "Consultant cardiologist".
func (w Words) belongsInSignature(line string) bool {
	lower := 0
	line = numberLabel.ReplaceAllString(line, "$1")
	words := slices.DeleteFunc(strings.Fields(line), func(word string) bool { return strings.ContainsAny(word, "@/") || strings.HasPrefix(word, "www.") })
	for _, word := range words {
		if first, _ := utf8.DecodeRuneInString(word); unicode.IsLower(first) && !isParticle(word) {
			lower++
		}
	}
	rest := strings.Join(words, " ")
	return closing.MatchString(line) || lower <= 1 && (lower == 0 || len(strings.Fields(line)) > 1) && !prose.MatchString(rest) && !w.negative(rest)
}

func isParticle(word string) bool {
	return slices.Contains([]string{"of", "and", "for", "the", "van", "von", "de", "der", "da", "la", "al", "bin", "|", "-"}, word)
}

func isName(line string) bool {
	words := strings.Fields(strings.TrimLeft(line, "-– "))
	return len(words) > 0 && len(words) <= nameWords && !slices.ContainsFunc(words, func(word string) bool {
		first, _ := utf8.DecodeRuneInString(strings.TrimLeft(word, "("))
		return !unicode.IsUpper(first) && !isParticle(word)
	})
}

func sharesAWord(name, who string) bool {
	who, _, _ = strings.Cut(strings.ToLower(who), "@")
	return slices.ContainsFunc(tokens(name), func(word string) bool { return len(word) > 2 && strings.Contains(who, word) })
}
