// Package htmltext gives the text that a mail reader would show for an HTML
// document. It works on tokens and builds no tree, so its cost is linear.
package htmltext

import (
	"strings"
	"unicode"

	"golang.org/x/net/html"
)

// Text returns a document's visible text, with "> " before quoted lines. If
// nothing at all is visible it returns the hidden text. A comment, tag or style
// that is never closed may have swallowed text, and makes it not whole.
func Text(document string) (text string, whole bool) {
	text, whole = render(document, &openElements{sheet: readSheet(document)})
	if !strings.ContainsFunc(text, isWordRune) {
		return render(document, &openElements{showAll: true})
	}
	return text, whole
}

func isWordRune(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.Is(unicode.So, r)
}

func render(document string, open *openElements) (text string, whole bool) {
	r := renderer{open: open}
	tokens := html.NewTokenizer(strings.NewReader(document))
	for {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return r.out.String(), !r.inCode && len(tokens.Raw()) == 0
		case html.CommentToken:
			r.inCode = r.inCode || !strings.HasSuffix(string(tokens.Raw()), ">")
		case html.TextToken:
			r.write(string(tokens.Text()))
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			r.tag(tokens.Token())
			if !r.inCode {
				tokens.NextIsNotRawText()
			}
		}
	}
}

type renderer struct {
	out  strings.Builder
	open *openElements
	// inCode is set inside what is never text, such as a script.
	inCode, preformatted bool
	midLine, space       bool
	quotes               int
}

func (r *renderer) tag(tag html.Token) {
	switch tag.Data {
	case "script", "style", "title", "xml":
		r.inCode = tag.Type == html.StartTagToken
		return
	}
	if tag.Type == html.EndTagToken {
		r.layOut(tag)
		r.open.end(tag.Data)
		return
	}
	r.open.start(tag)
	r.layOut(tag)
	if tag.Type == html.SelfClosingTagToken || isVoid(tag.Data) {
		r.open.end(tag.Data)
	}
}

// layOut writes what a tag itself stands for. A hidden one still parts words.
func (r *renderer) layOut(tag html.Token) {
	opens := tag.Type == html.StartTagToken
	switch tag.Data {
	case "br":
		r.out.WriteByte('\n')
		r.midLine = false
	case "td", "th":
		r.space = true
	case "pre":
		r.preformatted = opens
	case "blockquote":
		if opens {
			r.quotes++
		} else {
			r.quotes = max(r.quotes-1, 0)
		}
	case "sup": // or 10 cubed would read as 103
		if opens {
			r.write("^")
		}
	case "s", "del", "strike":
		if opens {
			r.write("[struck out: ")
		} else {
			r.write("]")
		}
	case "img":
		if !isTiny(attribute(tag, "width")) && !isTiny(attribute(tag, "height")) {
			r.write(" " + attribute(tag, "alt") + " ")
		}
	}
	if isBlock(tag.Data) {
		r.endLine()
	}
}

func (r *renderer) write(text string) {
	if r.inCode {
		return
	}
	if r.open.hidden() {
		r.space = r.space || strings.ContainsFunc(text, unicode.IsSpace)
		return
	}
	for _, c := range text {
		switch {
		case c == '\n' && r.preformatted:
			r.endLine()
		case unicode.IsSpace(c):
			r.space = true
		default:
			if !r.midLine && r.quotes > 0 {
				r.out.WriteString("> ")
			} else if r.midLine && r.space {
				r.out.WriteByte(' ')
			}
			r.out.WriteRune(c)
			r.midLine, r.space = true, false
		}
	}
}

func (r *renderer) endLine() {
	if r.midLine {
		r.out.WriteByte('\n')
	}
	r.midLine = false
}

func attribute(tag html.Token, name string) string {
	for _, a := range tag.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}
