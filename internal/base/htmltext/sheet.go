package htmltext

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// maxSelectors bounds a sheet. One with more is not used at all, since a rule
// that was left out might have shown something.
const maxSelectors = 4096

// A sheet is what a document's style elements say about hiding. In doubt it
// shows: a rule hides only if its selector is simple and it is unconditional,
// and only if no rule of its rank that may apply says otherwise.
type sheet map[selector]style

// A selector is an element's name, a ".class" or an "#id", or a name with one
// of the other two. The zero selector matches every element.
type selector struct{ name, mark string }

var (
	cssComment = regexp.MustCompile(`(?s)/\*.*?(?:\*/|$)|<!--|-->`)
	compound   = regexp.MustCompile(`^([\w-]*)([.#][\w-]+)?`)
)

func readSheet(document string) sheet {
	s := sheet{}
	tokens := html.NewTokenizer(strings.NewReader(document))
	for kind := tokens.Next(); kind != html.ErrorToken; kind = tokens.Next() {
		if kind != html.StartTagToken {
			continue
		}
		if tag := tokens.Token(); tag.Data == "style" && tokens.Next() == html.TextToken {
			media := attribute(tag, "media")
			s.read(cssComment.ReplaceAllString(string(tokens.Text()), ""), media == "" || media == "all" || media == "screen")
		}
	}
	if len(s) > maxSelectors {
		return nil
	}
	return s
}

// read adds the rules of one style element. Those inside an at-rule, such as
// @media, are conditional.
func (s sheet) read(css string, unconditional bool) {
	var selectors string
	depth := 0
	for end := strings.IndexAny(css, "{}"); end >= 0 && len(s) <= maxSelectors; end = strings.IndexAny(css, "{}") {
		if before := css[:end]; css[end] == '{' {
			selectors, depth = before[strings.LastIndexByte(before, ';')+1:], depth+1
		} else {
			s.add(selectors, parseStyle(before), unconditional && depth == 1)
			selectors, depth = "", max(depth-1, 0)
		}
		css = css[end+1:]
	}
}

func (s sheet) add(selectors string, rule style, unconditional bool) {
	if rule == (style{}) {
		return
	}
	for text := range strings.SplitSeq(selectors, ",") {
		text = strings.TrimSpace(text)
		if text == "" || text[0] == '@' || len(s) > maxSelectors {
			continue
		}
		subject := compound.FindStringSubmatch(text[strings.LastIndexAny(text, " \t\n>+~")+1:])
		key := selector{strings.ToLower(subject[1]), subject[2]}
		known := s[key]
		known.shows |= rule.shows
		known.hides |= rule.hides & (padded | minSized | animated | painted)
		if unconditional && subject[0] == text {
			known.hides, known.insists = known.hides|rule.hides, known.insists|rule.insists
		}
		s[key] = known
	}
}

// styleOf joins what HTML itself, the sheet and the tag's own style say. A rule
// for a class or id outranks one for a whole kind of element.
func (s sheet) styleOf(tag html.Token) style {
	marks := []string{"#" + attribute(tag, "id")}
	for class := range strings.FieldsSeq(attribute(tag, "class")) {
		marks = append(marks, "."+class)
	}
	return builtIn(tag).then(s.matching(tag.Data, "")).then(s.matching(tag.Data, marks...)).then(parseStyle(attribute(tag, "style")))
}

func (s sheet) matching(name string, marks ...string) (all style) {
	for _, mark := range marks {
		for _, rule := range [...]style{s[selector{"", mark}], s[selector{name, mark}]} {
			all = style{all.hides | rule.hides, all.shows | rule.shows, all.insists | rule.insists}
		}
	}
	all.hides &^= all.shows
	return all
}

// builtIn is the style that a reader gives an element by itself.
func builtIn(tag html.Token) (s style) {
	if tag.Data == "template" || slices.ContainsFunc(tag.Attr, func(a html.Attribute) bool { return a.Key == "hidden" }) {
		s.hides = byDisplay
	}
	// An inline element takes no size, and a table grows to hold its text.
	if tag.Data == "table" || tag.Data == "tr" || !isBlock(tag.Data) {
		s.hides |= unsized
	}
	if tag.Data == "table" || tag.Data == "font" || tag.Data == "a" {
		s.shows = byFontSize | byColour
	}
	return s
}
