package httplink

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"mime"
	"net/url"
	"regexp"
	"strings"
	"unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
)

var placeholder = regexp.MustCompile(`\{[A-Za-z_]+\}`)

// values are what each placeholder stands for.
type values map[string]string

func valuesOf(page *bridge.Outbound, password bridge.Secret) values {
	return values{
		"{address}": page.Address,
		"{text}":    page.Body.Text,
		// For chat tools that find tags, links and mentions in a text.
		"{text_html}": strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(page.Body.Text),
		// For JSON that travels as one value of a form, a query or other JSON.
		"{text_json}": forJSON(page.Body.Text),
		"{priority}":  page.Message.Priority.String(),
		"{token}":     page.Token,
		"{password}":  string(password),
	}
}

// sample has, for each placeholder, a value that is sound only where any text is.
func sample() values {
	v := valuesOf(&bridge.Outbound{Message: new(bridge.Message)}, "")
	for name := range v {
		v[name] = `x "<&'`
	}
	return v
}

// fill works in one pass, so that no value is expanded again.
func (v values) fill(template string, escape func(string) string) string {
	return placeholder.ReplaceAllStringFunc(template, func(name string) string { return escape(v[name]) })
}

// forURL suits a path, a query and a form alike.
func forURL(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "+", "%20") }

func forHeader(value string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, value)
}

func forJSON(value string) string {
	quoted, _ := json.Marshal(value) // any string can be
	return string(quoted[1 : len(quoted)-1])
}

func forXML(value string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(value))
	return escaped.String()
}

// A format is a kind of body.
type format struct {
	escape func(string) string
	// holds reports whether a template stays sound whatever fills it. If not, advice says what to do.
	holds  func(template string) bool
	advice string
	// fields decodes a template into its values.
	fields func(template string) []string
}

func formatOf(contentType string) (f format, known bool) {
	always := func(string) bool { return true }
	switch media, _, _ := mime.ParseMediaType(contentType); {
	case media == "application/json", strings.HasSuffix(media, "+json"):
		return format{forJSON, holdsJSON, `is not valid JSON: check it, and put each placeholder inside quotes, like "{text}"`, jsonFields}, true
	case media == "application/xml", media == "text/xml", strings.HasSuffix(media, "+xml"):
		return format{forXML, holdsXML, "is not valid XML: check it, and put each placeholder in an element or a quoted attribute, with no CDATA", xmlFields}, true
	case media == "application/x-www-form-urlencoded":
		return format{escape: forURL, holds: always, fields: formFields}, true
	case media == "text/plain":
		return format{escape: func(value string) string { return value }, holds: always, fields: func(whole string) []string { return []string{whole} }}, true
	}
	return format{}, false
}

func holdsJSON(template string) bool { return json.Valid([]byte(sample().fill(template, forJSON))) }

func holdsXML(template string) bool {
	decoder := xml.NewDecoder(strings.NewReader(sample().fill(template, forXML)))
	for {
		if _, err := decoder.Token(); err != nil {
			return errors.Is(err, io.EOF) && !strings.Contains(template, "<![CDATA[")
		}
	}
}
