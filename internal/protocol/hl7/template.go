package hl7

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

// A template is text with placeholders, such as "{unit}-{room}".
type template string

// values holds what each placeholder stands for, by its name in braces.
type values map[string]string

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

func (t template) isFixed() bool { return !placeholder.MatchString(string(t)) }

// fill reports whether each placeholder had a value. What it puts in is not read again.
func (t template) fill(v values) (text string, complete bool) {
	complete = true
	text = placeholder.ReplaceAllStringFunc(string(t), func(name string) string {
		complete = complete && v[name] != ""
		return v[name]
	})
	return text, complete
}

func (t template) check(p *mistakes.List, key string, known values) {
	for _, name := range placeholder.FindAllString(string(t), -1) {
		_, ok := known[name]
		p.Add(!ok, key, "%s is unknown: use %s", name, strings.Join(slices.Sorted(maps.Keys(known)), ", "))
	}
	p.Add(strings.ContainsAny(placeholder.ReplaceAllString(string(t), ""), "{}"), key, "%q has a brace without its partner", t)
	p.Add(len(t) > maxTemplate, key, "is too long: use at most %d bytes", maxTemplate)
}
