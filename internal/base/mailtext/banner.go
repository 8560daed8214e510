package mailtext

import (
	"regexp"
	"strings"
)

var (
	externalTag  = regexp.MustCompile(`(?i)^(?:(?:\[(?:external|ext|extern)(?: e-?mail| sender)?\]|\*+external\*+):?\s*)+`)
	firstContact = regexp.MustCompile(`(?i)^\[?\s*(?:` +
		spaced(`You don['’]t often get e-?mail from`) + `|` +
		spaced(`Some people who received this message don['’]t often get e-?mail from`) + `)` +
		spaced(` \S+ Learn why this is important`) +
		`(?:(?:\s+at)?\s*<?https?://aka\.ms/LearnAboutSenderIdentification>?)?\.?(?:\s*\])?`)
)

func spaced(pattern string) string { return strings.ReplaceAll(pattern, " ", `\s+`) }

// Banners are the warnings that mail systems put above mail from outside.
// Microsoft's notice of a first contact is always among them.
type Banners []*regexp.Regexp

// NewBanners takes the wording of each banner. Case and line breaks do not
// matter, and * stands for any one word.
func NewBanners(wordings []string) Banners {
	var banners Banners
	for _, wording := range wordings {
		pattern := strings.ReplaceAll(regexp.QuoteMeta(oneLine(wording)), `\*`, `\S+`)
		banners = append(banners, regexp.MustCompile(`(?i)^`+spaced(pattern)+`(?:\s|$)`))
	}
	return banners
}

// strip removes banners from the top of a text, in any order.
func (b Banners) strip(text string) string {
	for {
		before := len(text)
		for _, banner := range append(Banners{firstContact}, b...) {
			text = strings.TrimSpace(text[len(banner.FindString(text)):])
		}
		if len(text) == before {
			return text
		}
	}
}
