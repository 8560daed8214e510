package answer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// robot matches what phones, cars, carriers and gateways send by themselves. One
// that it misses is read as anything else, and so stops no alarm either. The list
// keeps their words from the sender, and those that start with "Unable" or "No" from
// passing for a person's refusal.
var robot = regexp.MustCompile(`(?is)^\W*(?:` + strings.Join([]string{
	`auto(?:matic|mated)?[- ]?(?:reply|response|message)`,
	`(?:no|do[- ]?not)[- ]?reply\b`,
	`(?:i am |i.m )?(?:currently )?out of (?:the )?office`,
	`i.m (?:driving (?:with focus|with do not disturb|right now)|not receiving notifications)`,
	`free ?msg\b`,
	`id:\S+\s.*\bstat:\w+|stat:\w+\s.*\bid:`,
	// A network's notice may start as a refusal does, but goes on in the network's terms.
	`(?:no|unable|cannot|can.t|rejected|declined|busy)\b.{0,60}(?:\b(?:subscriber|sms|landline|barred|spam|destination|credits? (?:left|remaining)|` +
		`invalid (?:\w+ )?number|by (?:the )?(?:carrier|network|operator)|error \d+)\b|\(code \d{3})`,
	`(?:unable to deliver|cannot be delivered|no route(?: found)?|(?:message|sms) (?:not delivered|failed))(?:[:.]|$)`,
	`(?:sorry\W+)?(?:i )?can.t (?:talk|text|reply|respond) (?:right )?now\W+i.m driving`,
	`(?:unable to|cannot|can.t|could not) (?:deliver|route|send|process|reach|receive|complete) (?:to )?(?:your |the |this )?(?:messages?|texts?|sms|request|subscriber|number|destination)\b`,
	`no (?:such (?:user|number|subscriber|recipient)|route to|service for|longer in service)`,
	`undeliver(?:able|ed)|delivery (?:has )?fail(?:ure|ed)(?:[:.]|$)`,
}, "|") + `)|(?:` + strings.Join([]string{
	`\bthis is an? (?:unmonitored|auto(?:matic|mated)(?:ly generated)? (?:reply|response|message|e-?mail))`,
	`message blocking is active`,
	`unable to receive (?:text )?messages?`,
	`\b(?:message|text|sms)\b.{0,40}(?:could not|cannot) be delivered`,
	`[(\[]auto(?:matic|mated)?[- ]?(?:reply|response)[)\]]`,
	`\b(?:number|mailbox|address) is not monitored`,
	`\bsent from my (?:car|vehicle)`,
	`\bi.m driving\W+(?:and )?(?:i )?(?:can.t|cannot|will get back|i.ll get back)`,
}, "|") + `)`)

// notAPerson says why a reply is no person's answer, if it is not.
func notAPerson(body page.Body) string {
	switch {
	case body.Binary():
	case !strings.ContainsFunc(body.Text, func(r rune) bool { return unicode.IsGraphic(r) && !unicode.IsSpace(r) }):
		return "an empty reply is no answer"
	case OptsOut(body.Text):
		return "opting out is no answer"
	case robot.MatchString(body.Text):
		return "an automatic reply is no answer"
	}
	return ""
}

// OptsOut reports whether a text asks for no more pages. Carriers also know CANCEL,
// END and QUIT, but a nurse may well mean those as answers to a page.
func OptsOut(text string) bool {
	return slices.Contains([]string{"stop", "stopall", "unsubscribe", "revoke", "optout"}, strings.Join(tokens(text), ""))
}

// OptsIn reports whether a text asks for pages again.
func OptsIn(text string) bool { return slices.Contains([]string{"start", "unstop"}, plain(text)) }
