package httplink

import (
	"encoding/json"
	"encoding/xml"
	"net/url"
	"regexp"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

var (
	closingTag = regexp.MustCompile(`</[A-Za-z]|/>`)
	textInTag  = regexp.MustCompile(`<[^<>]*\{text`)
)

// checkNested looks at a template's fields as the provider will decode them. One may be a
// document of its own, as in payload={"text":"{text}"}, and a page could break out of that.
func checkNested(p *mistakes.List, key string, fields ...string) {
	for _, field := range fields {
		raw := strings.Contains(field, "{text}")
		if looksLikeJSON.MatchString(field) && strings.Contains(field, `"`) && json.Valid([]byte(placeholder.ReplaceAllString(field, "0"))) {
			p.Add(raw || strings.Contains(field, "{text_html}"), key, `has the page in a value that is itself JSON: write "{text_json}" there`)
		} else if closingTag.MatchString(field) {
			p.Add(raw || strings.Contains(field, "{text_json}") || textInTag.MatchString(field), key,
				"has the page in a value that is itself XML or HTML: write {text_html} there, between the tags")
		}
	}
}

func formFields(form string) (fields []string) {
	for pair := range strings.SplitSeq(form, "&") {
		_, field, _ := strings.Cut(pair, "=")
		if decoded, err := url.QueryUnescape(field); err == nil {
			field = decoded
		}
		fields = append(fields, field)
	}
	return fields
}

func jsonFields(document string) (fields []string) {
	decoder := json.NewDecoder(strings.NewReader(document))
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if field, isString := token.(string); isString {
			fields = append(fields, field)
		}
	}
	return fields
}

func xmlFields(document string) (fields []string) {
	decoder := xml.NewDecoder(strings.NewReader(document))
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if field, isText := token.(xml.CharData); isText {
			fields = append(fields, string(field))
		}
	}
	return fields
}
