package configs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// answerWords checks the operator's acceptances and refusals, either of which
// may be left out, and returns the words that will be in force.
func (l *loader) answerWords(acceptances, refusals []string) answer.Words {
	withDefaults, _ := directory.New(directory.Config{Acceptances: acceptances, Refusals: refusals}) // words alone give it no problem
	words := answer.WordsOf(withDefaults.Config())

	blank := func(word string) bool { return strings.TrimSpace(word) == "" }
	mistake := func(key, text string) { l.under("", []bridge.Problem{{Key: key, Text: text}}) }
	if slices.ContainsFunc(acceptances, blank) {
		mistake("acceptances", "one of the words is blank: remove it")
	}
	switch {
	case !slices.ContainsFunc(refusals, blank):
	case acceptances == nil: // the first release took such a file
		l.warn("one of the refusals is blank, and is ignored: remove it")
	default:
		mistake("refusals", "one of the words is blank: remove it")
	}
	for _, word := range acceptances {
		switch {
		case words.OfChoice(bridge.Choice{Label: word}) != record.Refuses:
		case refusals == nil:
			l.warn("the acceptance %q starts with one of the default refusals, so it turns an alarm down: remove it, or set refusals", word)
		default:
			l.problem("acceptances", "%q is a refusal too, or starts with one: remove it here or from refusals", word)
		}
	}
	return words
}

// checkChoices warns of an input whose choices give nobody a way to take an alarm.
func (l *loader) checkChoices(key string, labels []string) {
	var choices []bridge.Choice
	for _, label := range labels {
		choices = append(choices, bridge.Choice{Label: label})
	}
	if len(choices) > 0 && l.words.AcceptingChoice(choices) < 0 {
		l.warn("none of the choices of %s accepts an alarm, so picking one stops no escalation: add one of them to acceptances", key)
	}
}

func (l *loader) warn(format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
}
