package httpinput

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// In characters: an alert's name, what is said of it, and the length past which
// further alerts are only counted.
const (
	maxName   = 60
	maxDetail = 160
	maxList   = 200
)

func nameOf(alertname string) string { return cmp.Or(clip(alertname, maxName), "Alert") }

// detailOf says what is wrong, and where.
func detailOf(posted *postedAlert) string {
	notes := posted.Annotations
	words := cmp.Or(clip(notes.Summary, maxDetail), clip(notes.Description, maxDetail), clip(notes.Message, maxDetail))
	switch instance := clip(posted.Labels["instance"], maxName); {
	case words == "":
		return cmp.Or(instance, otherLabels(posted.Labels))
	case !strings.Contains(words, instance):
		return words + " (" + instance + ")"
	}
	return words
}

func otherLabels(labels map[string]string) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		if name != "alertname" && name != "severity" && !strings.HasPrefix(name, "__") {
			pairs = append(pairs, name+"="+labels[name])
		}
	}
	return clip(strings.Join(pairs, " "), maxDetail)
}

// clip puts a text on one line, and marks a cut. It cuts between words if it can,
// since half a number is another number.
func clip(text string, most int) string {
	var line []rune
	for word := range strings.FieldsSeq(text) {
		if len(line) > 0 {
			line = append(line, ' ')
		}
		if len(line)+utf8.RuneCountInString(word) <= most {
			line = append(line, []rune(word)...)
			continue
		}
		if len(line) < most/2 {
			line = append(line, []rune(fmt.Sprintf("%.*s", most-len(line), word))...)
		}
		return strings.TrimSpace(string(line)) + "..."
	}
	return string(line)
}

// textOf words one page for some alerts, which are in order of urgency.
func textOf(alerts []alert) string {
	var text string
	for i, a := range alerts {
		line := a.name + ": " + a.detail
		if a.detail == "" {
			line = a.name
		} else if i > 0 && a.name == alerts[i-1].name {
			line = a.detail
		}
		if i > 0 && utf8.RuneCountInString(text+line) > maxList {
			text += fmt.Sprintf(" (+%d more)", count(alerts[i:]))
			break
		}
		text += "; " + line
	}
	text = strings.TrimPrefix(text, "; ")
	if len(alerts) > 1 {
		return fmt.Sprintf("%d alerts: %s", count(alerts), text)
	}
	return text
}

func count(alerts []alert) (n int64) {
	for _, a := range alerts {
		if a.unlisted {
			n += a.start
		} else {
			n++
		}
	}
	return n
}
