package smtpgw

import (
	"regexp"
	"slices"

	"github.com/emersion/go-smtp"
)

// A linkFault is a relay's complaint about our account, which every page would
// meet. Relays often keep it until they have a recipient, or the whole mail.
type linkFault struct {
	// cause is in our words, since the relay's may quote the page.
	cause    string
	statuses []smtp.EnhancedCode
	// wording finds it under a general status.
	wording *regexp.Regexp
	// transient is set if it passes by itself, so that relays also give it with a 4xx.
	transient bool
}

var linkFaults = []linkFault{
	{
		cause:    "our account may not send as the address in from",
		statuses: []smtp.EnhancedCode{{5, 2, 252}, {5, 7, 60}},
		wording:  regexp.MustCompile(`(?i)SendAsDenied|(?:not|permissions? to|(?:allowed|authori[sz]ed|permitted) to) send as\b|not owned by user|verified sender identity|address is not verified`),
	},
	{
		cause:     "our account has reached its sending limit",
		statuses:  []smtp.EnhancedCode{{5, 4, 5}, {5, 1, 90}, {5, 7, 232}, {5, 7, 233}},
		wording:   regexp.MustCompile(`(?i)SubmissionQuotaExceeded|(?:sending|relay|daily message) (?:limit|quota)|max(?:imum)? (?:e-?mails|messages) per|credits exceeded`),
		transient: true,
	},
	{
		cause:     "our own mailbox is full",
		wording:   regexp.MustCompile(`(?is)mailbox full.*STOREDRV\.Submission`),
		transient: true,
	},
	{
		cause:    "it wants a login",
		statuses: []smtp.EnhancedCode{{5, 7, 8}, {5, 7, 57}},
		wording:  regexp.MustCompile(`(?i)credentials for relay|Sender is not allowed to relay`),
	},
	{
		cause:    "it has blocked our account or address",
		statuses: []smtp.EnhancedCode{{5, 7, 501}, {5, 7, 502}, {5, 7, 503}, {5, 7, 705}, {5, 7, 708}, {5, 7, 750}},
		wording:  regexp.MustCompile(`(?i)OutboundSpamException|Client host rejected|Helo command rejected`),
	},
	{
		cause:    "it refuses the address in from",
		statuses: []smtp.EnhancedCode{{5, 1, 7}, {5, 1, 8}},
		wording:  regexp.MustCompile(`(?i)Sender address rejected|Sender verify failed`),
	},
}

// linkAboutRecipient finds where a refusal goes on to quote the recipient's own server.
var linkAboutRecipient = regexp.MustCompile(`(?i)undeliverable address|unverified address|\bsaid:`)

// linkFaultIn returns the fault of a reply that is about our account, or nil. A
// wording that the mail itself holds counts for nothing: a relay that quotes a
// page must not stop the link.
func linkFaultIn(reply *smtp.SMTPError, mailText string) *linkFault {
	own := reply.Message
	if at := linkAboutRecipient.FindStringIndex(own); at != nil {
		own = own[:at[0]]
	}
	for _, fault := range linkFaults {
		worded := fault.wording != nil && fault.wording.MatchString(own) && !fault.wording.MatchString(mailText)
		if slices.Contains(fault.statuses, reply.EnhancedCode) || worded && (fault.transient || reply.Code >= 500) {
			return &fault
		}
	}
	if reply.Code == 530 {
		return &linkFault{cause: "it wants TLS or a login"}
	}
	return nil
}
