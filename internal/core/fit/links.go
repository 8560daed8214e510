package fit

import (
	"regexp"
	"slices"
	"sort"
	"strings"
)

// These mark a link that was shortened to its host, and one that was left out.
const (
	shortLinkMark = "/...(link cut)"
	noLinkMark    = "(link)"
)

// linkTail ends before the punctuation around a link.
const linkTail = `(?:[!#-;=?-~]|\p{Latin})*[\w/=#%&+~-]`

// link has the host as one of its groups. With no scheme it needs "www." or a
// query, since "Dr.Lee/ICU" and "0.5mg/kg" are words.
var link = regexp.MustCompile(`(?i)\b(?:` + strings.Join([]string{
	`[a-z][a-z\d+-]+://(?:[\w.%:-]*@)?([\w\p{Latin}.-]*\w|\[[\da-f:.]+\])(?:[:/?#]` + linkTail + `|/)?`,
	`(www\.[\w.-]*\w)/` + linkTail,
	`((?:[\w-]+\.)+[a-z]{2,})/[\w/.%-]*\?\w+=` + linkTail,
	`mailto:([\w.+-]+@[\w.-]*\w)\?` + linkTail,
	`(data):\w+/[\w+.-]+;base64,[\w+/=]+`,
}, "|") + `)`)

// hostIn returns the host of a link, given where link matched.
func hostIn(text string, span []int) string {
	group := 2
	for span[group] < 0 {
		group += 2
	}
	return text[span[group]:span[group+1]]
}

// shortenLinks returns a text with as few links shortened as it takes to fit,
// the longest first. If even none fits, it leaves them all out.
func shortenLinks(text string, fits func(string) bool) string {
	links := link.FindAllStringSubmatchIndex(text, -1)
	longest := make([]int, len(links))
	for i := range longest {
		longest[i] = i
	}
	slices.SortStableFunc(longest, func(a, b int) int { return links[b][1] - links[b][0] - (links[a][1] - links[a][0]) })
	rank := make([]int, len(links))
	for place, i := range longest {
		rank[i] = place
	}
	// Each step shortens one more link. Once all are short, each leaves one out.
	after := func(steps int) string {
		var out strings.Builder
		at := 0
		for i, span := range links {
			form := text[span[0]:span[1]]
			if short := hostIn(text, span) + shortLinkMark; rank[i] < steps && len(short) < len(form) {
				form = short
			}
			if len(links)+rank[i] < steps {
				form = noLinkMark
			}
			out.WriteString(text[at:span[0]])
			out.WriteString(form)
			at = span[1]
		}
		return out.String() + text[at:]
	}
	return after(sort.Search(2*len(links), func(steps int) bool { return fits(after(steps)) }))
}
