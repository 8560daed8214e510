package htmltext

import (
	"slices"

	"golang.org/x/net/html"
)

// maxDepth bounds the open elements. Past it, the rest of the document is shown.
const maxDepth = 256

func isVoid(name string) bool {
	switch name {
	case "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track", "wbr":
		return true
	}
	return false
}

func isBlock(name string) bool {
	switch name {
	case "p", "div", "tr", "table", "caption", "li", "ul", "ol", "dl", "dt", "dd", "hr", "center", "address", "pre", "blockquote",
		"h1", "h2", "h3", "h4", "h5", "h6", "section", "article", "header", "footer", "main", "nav", "aside", "form", "fieldset",
		"figure", "figcaption", "details", "summary":
		return true
	}
	return false
}

// openElements follows which elements enclose the text, to know if it is hidden.
// Where markup is broken it ends an element early, which only shows more.
type openElements struct {
	sheet   sheet
	showAll bool
	stack   []element
}

type element struct {
	name string
	// concealed holds the ways in which its text is hidden, its ancestors' included.
	concealed concealment
}

func holdsCells(name string) bool {
	return name == "table" || name == "thead" || name == "tbody" || name == "tfoot" || name == "tr"
}

// concealed returns how an element, or with no name a text, would be hidden by
// those around it. What stands in a table but in no cell is shown before the table.
func (o *openElements) concealed(name string) concealment {
	ofTable := name != "table" && holdsCells(name) || name == "td" || name == "th" || name == "caption"
	for _, e := range slices.Backward(o.stack) {
		if ofTable || !holdsCells(e.name) {
			return e.concealed
		}
	}
	return 0
}

func (o *openElements) hidden() bool { return !o.showAll && o.concealed("") != 0 }

func (o *openElements) start(tag html.Token) {
	if o.showAll = o.showAll || len(o.stack) == maxDepth; o.showAll {
		return
	}
	o.endImplied(tag.Data)
	o.stack = append(o.stack, element{tag.Data, o.sheet.styleOf(tag).within(o.concealed(tag.Data))})
}

// endImplied ends the elements whose end tag may be left out before this one.
func (o *openElements) endImplied(name string) {
	switch name {
	case "td", "th":
		o.endInside("tr", "thead", "tbody", "tfoot", "table")
	case "tr":
		o.endInside("thead", "tbody", "tfoot", "table")
	case "thead", "tbody", "tfoot":
		o.endInside("table")
	case "li":
		o.endNearest([]string{"li"}, "ul", "ol")
	case "dt", "dd":
		o.endNearest([]string{"dt", "dd"}, "dl")
	case "a", "option":
		o.endNearest([]string{name})
	case "body":
		o.endNearest([]string{"head"})
	}
	if isBlock(name) {
		o.endNearest([]string{"p"}, "td", "th")
	}
}

func (o *openElements) end(name string) {
	if headings := []string{"h1", "h2", "h3", "h4", "h5", "h6"}; slices.Contains(headings, name) {
		o.endNearest(headings) // any of their end tags ends any of them
	} else {
		o.endNearest([]string{name})
	}
}

// endNearest ends the innermost element with one of the names, and all inside
// it. It looks no further out than a boundary.
func (o *openElements) endNearest(names []string, boundaries ...string) {
	for i, e := range slices.Backward(o.stack) {
		if slices.Contains(names, e.name) {
			o.stack = o.stack[:i]
			return
		}
		if slices.Contains(boundaries, e.name) {
			return
		}
	}
}

// endInside ends all that is inside the innermost element with one of the names.
func (o *openElements) endInside(names ...string) {
	for i, e := range slices.Backward(o.stack) {
		if slices.Contains(names, e.name) {
			o.stack = o.stack[:i+1]
			return
		}
	}
}
