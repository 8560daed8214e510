package mailtext

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/net/html"
)

var metaCharset = regexp.MustCompile(`(?i)<meta[^>]+charset\s*=\s*["']?([\w-]+)`)

func declaredCharset(document []byte) string {
	if match := metaCharset.FindSubmatch(document[:min(len(document), 4096)]); match != nil {
		return string(match[1])
	}
	return ""
}

// fromHTML returns a document's text, with "> " before quoted lines. It works
// on tokens, so that nesting costs nothing. A comment or style that is never
// closed may have swallowed text, and makes it not whole.
func fromHTML(document string) (text string, whole bool) {
	var p htmlText
	tokens := html.NewTokenizer(strings.NewReader(document))
	for {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return p.out.String(), !p.hidden && len(tokens.Raw()) == 0
		case html.CommentToken:
			p.hidden = !strings.HasSuffix(string(tokens.Raw()), ">")
		case html.TextToken:
			p.write(string(tokens.Text()))
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			if kind == html.SelfClosingTagToken {
				tokens.NextIsNotRawText()
			}
			p.tag(tokens.Token())
			if !p.hidden {
				tokens.NextIsNotRawText()
			}
		}
	}
}

type htmlText struct {
	out                  strings.Builder
	hidden, preformatted bool
	midLine, space       bool
	quotes               int
}

func (p *htmlText) tag(tag html.Token) {
	opens := tag.Type == html.StartTagToken
	switch tag.Data {
	case "script", "style", "title", "xml":
		p.hidden = opens
	case "br":
		p.out.WriteByte('\n')
		p.midLine = false
	case "td", "th":
		p.space = true
	case "pre":
		p.endLine()
		p.preformatted = opens
	case "blockquote":
		p.endLine()
		if opens {
			p.quotes++
		} else {
			p.quotes = max(p.quotes-1, 0)
		}
	case "p", "div", "tr", "table", "caption", "li", "ul", "ol", "dl", "dt", "dd", "hr", "center", "address",
		"h1", "h2", "h3", "h4", "h5", "h6", "section", "article", "header", "footer":
		p.endLine()
	case "sup": // or 10 cubed would read as 103
		if opens {
			p.write("^")
		}
	case "s", "del", "strike":
		if opens {
			p.write("[struck out: ")
		} else {
			p.write("]")
		}
	case "img":
		for _, attribute := range tag.Attr {
			if attribute.Key == "alt" {
				p.write(" " + attribute.Val + " ")
			}
		}
	}
}

func (p *htmlText) write(text string) {
	if p.hidden {
		return
	}
	for _, r := range text {
		switch {
		case r == '\n' && p.preformatted:
			p.endLine()
		case unicode.IsSpace(r):
			p.space = true
		default:
			if !p.midLine && p.quotes > 0 {
				p.out.WriteString("> ")
			} else if p.midLine && p.space {
				p.out.WriteByte(' ')
			}
			p.out.WriteRune(r)
			p.midLine, p.space = true, false
		}
	}
}

func (p *htmlText) endLine() {
	if p.midLine {
		p.out.WriteByte('\n')
	}
	p.midLine = false
}
