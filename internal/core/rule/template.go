package rule

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A template is text with places for parts of a message. Unlike regexp.Expand, it
// reads $1a as $1 and a, and refuses a place that nothing would ever fill.
type template []piece

// A piece is a field of the message, else a captured group if it is one, else the literal.
type piece struct {
	literal string
	field   func(*page.Message) string
	group   int
	isGroup bool
}

var place = regexp.MustCompile(`\$(\$|\d+|\{\w+\}|\w*)`)

func parseTemplate(source string, text *regexp.Regexp) (t template, err error) {
	for source != "" {
		at := place.FindStringIndex(source)
		if at == nil {
			return append(t, piece{literal: source}), nil
		}
		p, err := parsePlace(source[at[0]:at[1]], text)
		if err != nil {
			return nil, err
		}
		t, source = append(t, piece{literal: source[:at[0]]}, p), source[at[1]:]
	}
	return t, nil
}

func parsePlace(written string, text *regexp.Regexp) (piece, error) {
	name := strings.Trim(written[1:], "{}")
	if name == "$" {
		return piece{literal: "$"}, nil
	}
	group, err := strconv.Atoi(name)
	if err != nil {
		group = text.SubexpIndex(name)
	}
	switch field := fieldNamed(name); {
	case group >= 0 && group <= text.NumSubexp():
		return piece{group: group, isGroup: true}, nil
	case field != nil:
		return piece{field: field}, nil
	}
	return piece{}, fmt.Errorf("%s stands for nothing: use a group in the rule's text, ${text}, ${subject}, ${sender} or ${recipient}, or $$ for a dollar sign", written)
}

func fieldNamed(name string) func(*page.Message) string {
	switch name {
	case "text":
		return func(m *page.Message) string { return m.Body.Text }
	case "subject":
		return func(m *page.Message) string { return m.Origin.Subject }
	case "sender":
		return func(m *page.Message) string { return m.Origin.Sender }
	case "recipient":
		return func(m *page.Message) string { return m.Recipient }
	}
	return nil
}

func (p piece) varies() bool { return p.isGroup || p.field != nil }

// fixed reports whether a template is set, and holds nothing that a sender wrote.
func (t template) fixed() bool { return len(t) > 0 && !slices.ContainsFunc(t, piece.varies) }

func (t template) expand(m *page.Message, groups []string) string {
	var text strings.Builder
	for _, p := range t {
		text.WriteString(p.value(m, groups))
	}
	return strings.TrimSpace(text.String())
}

// hollow reports whether a template has places, and a message fills none of them.
func (t template) hollow(m *page.Message, groups []string) bool {
	return !t.fixed() && !slices.ContainsFunc(t, func(p piece) bool { return p.varies() && !page.IsBlank(p.value(m, groups)) })
}

func (p piece) value(m *page.Message, groups []string) string {
	switch {
	case p.field != nil:
		return p.field(m)
	case p.isGroup:
		return groups[p.group]
	}
	return p.literal
}
