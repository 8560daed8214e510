package imap

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

// addressed is what a mail's addresses ask of the bridge. A mailbox keeps no envelope.
type addressed struct {
	tokens []string
	// recipients have only their name and authorization code.
	recipients []bridge.Submission
	// bare is set if the mail is also for the mailbox itself.
	bare bool
	// replyAddress is set if a token is in one of the mailbox's own addresses. Somebody
	// else's may only look as if it held one.
	replyAddress bool
}

// addressed picks the mailbox's own addresses from those of a mail.
func (c Config) addressed(addresses []string) (to addressed) {
	seen := map[string]bool{}
	for _, address := range addresses {
		key := strings.ToLower(address)
		if len(address) > email.MaxAddress || seen[key] {
			continue
		}
		seen[key] = true
		local, _ := email.CutAddress(address)
		tag, ours := c.tagOf(address)
		switch token := email.Token(local); {
		case token != "": // at any domain, since it may have been forwarded here
			to.replyAddress = to.replyAddress || ours
			if !slices.Contains(to.tokens, token) {
				to.tokens = append(to.tokens, token)
			}
		case ours && tag == "":
			to.bare = true
		case ours:
			var page bridge.Submission
			page.Recipient, page.AuthorizationCode = email.CutCode(tag)
			to.recipients = append(to.recipients, page)
		}
	}
	return to
}

// tagOf returns what one of the mailbox's addresses says beyond naming it.
func (c Config) tagOf(address string) (tag string, ours bool) {
	local, domain := email.CutAddress(address)
	name, tag, _ := strings.Cut(local, "+")
	is := func(own string) bool {
		return strings.EqualFold(own, c.User) || slices.ContainsFunc(c.Addresses, func(a string) bool { return strings.EqualFold(a, own) })
	}
	switch {
	case is(name + "@" + domain):
		return tag, true
	case is("*@" + domain):
		return local, true
	}
	return "", false
}

// names lists the recipients for the console, without their codes.
func (to addressed) names() string {
	const maxRecipient = 254
	var names []string
	for _, page := range to.recipients {
		names = append(names, page.Recipient)
	}
	return mailtext.Shorten(strings.Join(names, ", "), maxRecipient)
}
