package mailtext

import (
	"regexp"
	"strings"
)

// wording joins phrases, in which a space stands for any white space.
func wording(phrases ...string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)` + spaced(strings.Join(phrases, "|")))
}

var (
	mailSystem = wording(`mailer.?daemon`, `\bpost_?master\b`, `\bmdaemon\b`, `mail.deliver\w*.(?:sub)?system`, `mail delivery service`, `MicrosoftExchange[\da-f]{12}`, `<>`)

	// Only the start of a subject is the mail system's. The page's own may follow.
	failureSubject = wording(`^(?:permanent |e-?mail |mail |message |automatically )*(?:undeliver|non-?delivery|returned (?:e-?)?mail|returned to sender|rejected mail|`+
		`delivery.(?:has )?(?:fail|problem|error)|(?:could not be|not) delivered)`, `^fail(?:ure|ed) (?:notice|delivery|mail)`, `^mail (?:failed|failure|error|system error)`,
		`^(?:unzustellbar|non remis|non recapitabile|no se puede entregar|onbestelbaar|não é possível entregar|olevererbart|не удается доставить|配信不能)`)
	warningSubject = wording(`warning`)
	delaySubject   = wording(`delay`, warningSubject.String(), `deferred`, `verzöger`, `retard`)
	successSubject = wording(`\bsuccess`, `^relay(?:ed)?\W*$`, `^delivered`, `^(?:not )?read$`, `return receipt`)
	// looseFailure is enough in the subject of a mail that is known to be a report.
	looseFailure = wording(`undeliver`, `fail`, `returned`, `error`, `reject`, `bounce`, `unknown`, `unsuccessful`, `denied`, `blocked`, `not (?:be )?delivered`)
	// reportTitle says nothing by itself: the verdict comes after it.
	reportTitle = wording(`^(?:(?:mail )?delivery (?:status )?(?:notification|report|status)|message status)\W*`)
	verdictEnd  = regexp.MustCompile(`[:："]| - `)

	// undelivered speaks of the mail itself, while the other failureWords may be about anything.
	undelivered = wording(
		`(?:message|mail|sms|text)\b[^!?]{0,200}?(?:(?:could|can|was|has) ?(?:not|n['’]t) (?:be |been )?(?:delivered|sent)|undeliverable|did not reach|automatically rejected|has been returned)`,
		`(?:unable|not able|n['’]t able|failed|could not|cannot) (?:to )?(?:deliver|send) (?:\w+ ){0,2}(?:message|e?-?mail|sms)\b`,
		`(?:message|mail|sms) (?:not (?:delivered|sent)|failed)`, `delivery (?:to [^!?]{0,80}?)?(?:has )?failed`, `undeliverable (?:to|address)`,
		`following recipients? (?:failed|was aborted|did not receive)`, `rejected your (?:message|e?-?mail)`,
		`nicht zugestellt`, `pas (?:pu )?[eêé]t[reé]+ (?:remis|d[eé]livr|distribu)`, `no (?:se )?(?:ha podido|pudo) (?:ser )?entrega`, `recapitare il messaggio`,
		`niet (?:worden )?(?:bezorgd|afgeleverd)`, `не (?:может быть )?доставлено`, `(?:送信|配信)(?:できません|に失敗)`, `无法(?:发送|投递)`)
	noSuchMailbox = wording(`user unknown`, `unknown user`, `no such (?:user|mailbox|recipient)`, `invalid (?:user|recipient)`, `(?:address|mailbox) not found`)
	failureWords  = wording(undelivered.String(), noSuchMailbox.String(), `mailbox (?:is )?(?:full|unavailable)`, `over quota`, `account is disabled`,
		`(?:permanent|fatal) (?:\w+ ){0,2}(?:error|failure)`, `delivery (?:problems|errors)`, `failed recipient`, `unable to deliver`)
	stillTrying = wording(`warning (?:message )?only`, `only a (?:temporary|warning)`, `just a warning`, `not yet been delivered`, `(?:not|n['’]t) been delivered yet`,
		`(?:not|no) need to re-?send`, `still (?:trying|being retried)`, `will (?:be )?(?:retr|keep (?:on )?trying|continue (?:to (?:try|attempt)|trying)|try again)`,
		`be delivered yet`, `will try for`, `attempts will continue`, `(?:has been|is|was) (?:delayed|postponed)`)
	givenUp = wording(`permanent (?:\w+ )?(?:error|failure)`, `failed permanently`, `giv(?:en|ing) up`, `too long`, `expired`, `no (?:further|more) (?:\w+ )?attempts`, `retry time`)
	// sentBack outranks a promise to retry, which may be the far server's, quoted.
	sentBack     = wording(`returned to sender`)
	successWords = wording(`successfully (?:delivered|relayed)`, `(?:was|has been) (?:delivered|relayed|read)`, `delivery to [^!?]{0,80}?is complete`)

	// statusCode is RFC 3463's, but not a part of an IP address or a version.
	statusCode = regexp.MustCompile(`(?:^|[\s#(\[:;-])([245]\.[0-7]\.\d{1,3})(?:$|[\s),:;\]]|\.(?:\s|$))`)
	// replyCode is an SMTP refusal, but not a room or a phone number.
	replyCode = regexp.MustCompile(`(?im)(?:^|[:>(\[<]|code|said|smtp;)\s*5(?:[05][0-4]|[237][01])(?:[\]:)]|[ -]+[^\d\s]|[ -]5\.)`)

	actionField    = regexp.MustCompile(`(?im)^[ \t]*Action[ \t]*:\s*([a-z]+)`)
	recipientField = regexp.MustCompile(`(?im)^[ \t]*(?:Final|Original)-Recipient[ \t]*:`)
	subjectField   = regexp.MustCompile(`(?im)^[ \t]*Subject ?:.*`)
	// returnedCopy is where a report starts to quote the mail that it is about.
	returnedCopy = regexp.MustCompile(`(?im)^(?:` + forwardedLine + `|(?:Received|Return-Path|X-Pagerbridge-Hops):|Content-Type: *(?:message/rfc822|text/rfc822)|` +
		`\W*(?:original|returned|unsent) (?:message|mail)(?: headers)?(?: follows)?\W*$|\W*(?:below|this) .{0,20}is a copy of)`)
)
