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

	attribution      = regexp.MustCompile(`(?i)^(?:(?:On|Le|Am|El|Op|Il|Em) .*\d.*(?:wrote|a écrit|schrieb|escribió|schreef|ha scritto|escreveu).*|.*@.* wrote):$`)
	attributionStart = regexp.MustCompile(`(?i)^(?:On|Le|Am|El|Op|Il|Em) .*\d{4}`)
	historyRule      = regexp.MustCompile(`(?i)^-{2,} ?(?:original message|forwarded message|ursprüngliche nachricht|message d'origine|mensaje original) ?-{2,}$`)
	historyFrom      = regexp.MustCompile(`(?i)^\*?(?:from|von|de|van|da) ?:.*\n\*?(?:sent|date|to|gesendet|datum|envoyé|enviado(?: el)?|verzonden|inviato) ?:`)
	signature        = regexp.MustCompile(`(?i)^(?:--|Sent from my (?:iPhone|iPad|Android|Galaxy|Samsung|BlackBerry|phone|mobile)(?: (?:device|phone|smartphone))?\.?|Get Outlook for (?:iOS|Android)\s*(?:<\S+>)?)$`)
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

// withoutQuotation keeps what stands above, between and below quoted lines, up
// to a signature or an unmarked copy of the earlier mail.
func withoutQuotation(text string) string {
	var kept []string
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		line, next := strings.TrimSpace(lines[i]), ""
		if i+1 < len(lines) {
			next = strings.TrimSpace(lines[i+1])
		}
		introduces := attribution.MatchString(line)
		if !introduces && wrappedAttribution(line, next) {
			introduces = true
			i++
		}
		history := historyRule.MatchString(line) || historyFrom.MatchString(line+"\n"+next)
		if history || introduces && !quotedNext(lines[i+1:]) || line == "--" {
			break
		}
		if !introduces && !strings.HasPrefix(line, ">") && !signature.MatchString(line) {
			kept = append(kept, lines[i])
		}
	}
	// Outlook draws a rule above the history.
	return tidy(strings.TrimRight(strings.Join(kept, "\n"), "_\n"))
}

func quotedNext(lines []string) bool {
	for _, line := range lines {
		if line != "" {
			return strings.HasPrefix(line, ">")
		}
	}
	return false
}

// wrappedAttribution is true of "On ... wrote:" broken before, inside or after
// its address, but not of an answer such as "On my way" above a whole one.
func wrappedAttribution(line, next string) bool {
	continues := strings.HasPrefix(next, "<") || strings.HasSuffix(line, "<") || !attribution.MatchString(next)
	joined := line + " " + next
	return continues && attributionStart.MatchString(line) && strings.Contains(joined, "@") && attribution.MatchString(joined)
}
