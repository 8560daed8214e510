package answer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// Words are the operator's acceptances and refusals, ready to be matched.
type Words struct {
	acceptances, refusals [][]string
	// anyWords is the acceptance "*". liked is "Liked", which counts only with a quote.
	anyWords, liked bool
}

// WordsOf returns those of a configuration.
func WordsOf(config *directory.Config) Words {
	var w Words
	for _, acceptance := range config.Acceptances {
		switch phrase := tokens(acceptance); {
		case strings.TrimSpace(acceptance) == "*":
			w.anyWords = true
		case slices.Equal(phrase, []string{"liked"}):
			w.liked = true
		case len(phrase) > 0:
			w.acceptances = append(w.acceptances, phrase)
		}
	}
	for _, refusal := range config.Refusals {
		if phrase := tokens(refusal); len(phrase) > 0 {
			w.refusals = append(w.refusals, phrase)
		}
	}
	return w
}

// OfChoice says what picking a choice does to an alarm.
func (w Words) OfChoice(c page.Choice) record.Verdict {
	switch {
	case w.refuses(c.Label) || w.refuses(c.Value):
		return record.Refuses
	case w.anyWords || w.isAcceptance(tokens(c.Label)) || w.isAcceptance(tokens(c.Value)):
		return record.Accepts
	}
	return record.Undecided
}

// AcceptingChoice returns the index of the first choice that accepts, or -1.
func (w Words) AcceptingChoice(choices []page.Choice) int {
	return slices.IndexFunc(choices, func(c page.Choice) bool { return w.OfChoice(c) == record.Accepts })
}

// refuses reports whether a text starts with a refusal. So "No problem" escalates
// too, which costs a page; the other mistake could cost more.
func (w Words) refuses(text string) bool {
	return w.refusalAt(tokens(strings.TrimLeftFunc(text, unicode.IsPunct)))
}

// refusalAt allows for a refusal's past tense.
func (w Words) refusalAt(words []string) bool {
	return slices.ContainsFunc(w.refusals, func(phrase []string) bool {
		last := len(phrase) - 1
		if len(words) <= last || !slices.Equal(words[:last], phrase[:last]) {
			return false
		}
		ending, found := strings.CutPrefix(words[last], phrase[last])
		return found && (ending == "" || ending == "d" || ending == "ed")
	})
}

// doubtful matches the words with which people say that they are not the one to come.
var doubtful = regexp.MustCompile(`^(?:\?|no|not|never|nope|cannot|(?:ca|wo|do|does|did|is|are|was|could|would|should|have|has|ai)nt|` +
	`unavailable|sorry|off|wrong|else|instead|tomorrow|error|invalid|failed|nein|nicht|non|nee|niet|nej)$`)

// negative reports whether a refusal, a negation or a question stands anywhere in a text.
func (w Words) negative(text string) bool {
	words := tokens(text)
	for i, word := range words {
		if w.refusalAt(words[i:]) || doubtful.MatchString(word) {
			return true
		}
	}
	return false
}

var liked = regexp.MustCompile(`(?is)^liked\s+[“"](.*)[”"]$`)

// accepts reports whether a text is one of the listed acceptances of a page.
func (w Words) accepts(text string, p *Shown) bool {
	if match := liked.FindStringSubmatch(text); match != nil {
		return w.liked && p.quotedIn(match[1])
	}
	return w.isAcceptance(tokens(text))
}

// isAcceptance wants an acceptance, followed by nothing but others and filler.
func (w Words) isAcceptance(words []string) bool {
	return slices.ContainsFunc(w.acceptances, func(phrase []string) bool {
		return hasPrefix(words, phrase) && consistsOf(words[len(phrase):], slices.Concat(w.acceptances, filler()))
	})
}

func filler() [][]string { return [][]string{{"now"}, {"thanks"}, {"thank", "you"}} }

func hasPrefix(words, phrase []string) bool {
	return len(words) >= len(phrase) && slices.Equal(words[:len(phrase)], phrase)
}

// consistsOf reports whether words are some run of the phrases.
func consistsOf(words []string, phrases [][]string) bool {
	reached := make([]bool, len(words)+1)
	reached[0] = true
	for i := range words {
		for _, phrase := range phrases {
			if reached[i] && hasPrefix(words[i:], phrase) {
				reached[i+len(phrase)] = true
			}
		}
	}
	return reached[len(words)]
}

// tokens splits a text into lower-case words and single symbols. It drops only the
// marks that change nothing, so a question mark or a stray sign spoils an acceptance.
func tokens(text string) []string {
	var all []string
	var word []rune
	for _, r := range strings.ToLower(text) + " " {
		switch {
		case strings.ContainsRune("'’‘´`ʼ", r) || unicode.Is(unicode.Variation_Selector, r) || isSkinTone(r):
		case unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
			word = append(word, r)
		default:
			if len(word) > 0 {
				all, word = append(all, string(word)), word[:0]
			}
			if !unicode.IsSpace(r) && !strings.ContainsRune(`,.!;:-–—*"“”`, r) {
				all = append(all, string(r))
			}
		}
	}
	return all
}

func isSkinTone(r rune) bool { return r >= 0x1f3fb && r <= 0x1f3ff }

// sameWords ignores case, spacing and a closing full stop.
func sameWords(a, b string) bool {
	a, b = plain(a), plain(b)
	return a != "" && a == b
}

func plain(text string) string {
	return strings.ToLower(strings.TrimRight(fit.Tidy(text, false), ".! "))
}
