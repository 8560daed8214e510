package mailtext

import (
	"regexp"
	"strings"
)

// maxMarkerLine is the longest line that may be a mail client's and not a person's.
const maxMarkerLine = 1000

// Mail clients word these in every language, so they are known by their shape.
var (
	address   = regexp.MustCompile(`[\w.+=-]+@[\w-]+`)
	year      = regexp.MustCompile(`(?:^|\D)(?:19|20)\d\d(?:\D|$)|\b\d\d?[/.-]\d\d?[/.-]\d\d\b`)
	timeOfDay = regexp.MustCompile(`\d[:.h]\d\d(?:[^\d./]|$)`)
	// author is an address as a client writes it, where a person would write it bare.
	author = regexp.MustCompile(`(?i)<\s*[^\s<>@]+@[^\s<>]+\s*>|^\S+@\S+ \S+(?: \S+)?$|@.* wrote:$|^Quoting \S+@`)
	// wrote finds an attribution that has no address, or too little of a date.
	wrote = regexp.MustCompile(`(?i)^(?:On|Le|Am|El|Op|Il|Em) .*\d.*(?:wrote|a écrit|schrieb|escribió|schreef|ha scritto|escreveu)`)
	// attributionStart finds where one begins, after an answer on the same line.
	attributionStart = regexp.MustCompile(`(?:On|Le|Am|El|Op|Il|Em|Den) (?:[\pL.,]+ ){0,2}\d`)

	titledRule  = regexp.MustCompile(`[-_]{2,} ?(\pL[^-_]*?) ?[-_]{2,}`)
	historyName = regexp.MustCompile(`(?i)^(?:original message|forwarded message|ursprüngliche nachricht|message d'origine|mensaje original)$`)
	labelled    = regexp.MustCompile(`^\*?\pL[\pL -]{0,24}[:：]`)
	historyFrom = regexp.MustCompile(`(?i)^\*?(?:from|von|de|van|da) ?:.*\n\*?(?:sent|date|to|gesendet|datum|envoyé|enviado(?: el)?|verzonden|inviato) ?:`)
)

// withoutQuotation keeps what stands above, between and below quoted lines, up
// to a "--" line or an unmarked copy of the earlier mail.
func withoutQuotation(text string) string {
	var kept []string
	for lines := strings.Split(text, "\n"); len(lines) > 0; {
		own, used := ownWords(lines)
		if own != "" || blank(lines[0]) {
			kept = append(kept, withoutDeviceTail(own))
		}
		lines = lines[used:]
	}
	// Outlook draws a rule above the history.
	return tidy(strings.TrimRight(strings.Join(kept, "\n"), "_\n"))
}

// ownWords returns what the writer wrote of the first line, and how many lines
// that settles: all of them, if the history starts here.
func ownWords(lines []string) (own string, used int) {
	line := strings.TrimSpace(lines[0])
	switch {
	case line == "", strings.HasPrefix(line, ">"):
		return "", 1
	case line == "--", startsHeaderCopy(lines):
		return "", len(lines)
	}
	if at := historyRuleIn(line, nextText(lines[1:])); at >= 0 {
		return line[:at], len(lines)
	}
	own, used = attributionIn(lines)
	switch {
	case used == 0:
		return lines[0], 1
	case strings.HasPrefix(nextText(lines[used:]), ">"):
		return own, used
	}
	// With no quotation below it, a date and a colon may be the writer's own.
	if text := strings.Join(lines[:used], " "); !address.MatchString(text) && !wrote.MatchString(strings.TrimSpace(text)) {
		return lines[0], 1
	}
	return own, len(lines)
}

// nextText returns the first line that is not empty. Tidy text has no two empty lines in a row.
func nextText(lines []string) string {
	for _, line := range lines[:min(len(lines), 2)] {
		if line != "" {
			return strings.TrimSpace(line)
		}
	}
	return ""
}

func dated(text string) bool { return year.MatchString(text) && timeOfDay.MatchString(text) }

// historyRuleIn finds a rule such as "--- Original message ---", or returns -1.
func historyRuleIn(line, next string) int {
	rule := titledRule.FindStringSubmatchIndex(start(line, maxMarkerLine))
	if rule == nil {
		if strings.HasPrefix(line, "--") && strings.HasSuffix(line, "--") && address.MatchString(line) && dated(line) {
			return 0 // an attribution between dashes
		}
		return -1
	}
	title, after := line[rule[2]:rule[3]], strings.TrimSpace(line[rule[1]:])
	if after == "" {
		after = next
	}
	if historyName.MatchString(title) || labelled.MatchString(after) && address.MatchString(after) || address.MatchString(title) && dated(title) {
		return rule[0]
	}
	return -1
}

// startsHeaderCopy is true of From, Sent and To lines. A signature has labels
// and an address too, but no time.
func startsHeaderCopy(lines []string) bool {
	labels := 0
	for labels < min(len(lines), 5) && len(lines[labels]) <= maxMarkerLine && labelled.MatchString(strings.TrimSpace(lines[labels])) {
		labels++
	}
	if labels < 2 {
		return false
	}
	return historyFrom.MatchString(strings.TrimSpace(lines[0])+"\n"+strings.TrimSpace(lines[1])) ||
		labels > 2 && address.MatchString(lines[0]) && dated(strings.Join(lines[1:labels], "\n"))
}

// attributionIn finds "On DATE, NAME wrote:" at the start of the lines. It
// returns any answer in front of it, and how many lines it takes, or 0.
func attributionIn(lines []string) (before string, used int) {
	text, used := strings.TrimSpace(lines[0]), 1
	// One that was wrapped has its date in the first line, and none in the second.
	if !isAttribution(text) && len(lines) > 1 && dated(text) && !dated(lines[1]) && !strings.HasPrefix(lines[1], "> ") {
		text, used = text+" "+strings.TrimSpace(lines[1]), 2
	}
	if !isAttribution(text) || used == 2 && !address.MatchString(text) {
		return "", 0
	}
	if at := attributionStart.FindStringIndex(text); at != nil && !year.MatchString(text[:at[0]]) && address.MatchString(text[at[0]:]) {
		before = text[:at[0]]
	}
	return before, used
}

func isAttribution(text string) bool {
	text, ends := strings.CutSuffix(strings.ReplaceAll(text, "：", ":"), ":")
	return ends && len(text) <= maxMarkerLine && (dated(text) || author.MatchString(text+":") || wrote.MatchString(text))
}
