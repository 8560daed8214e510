package smtpgw

import (
	"errors"
	"fmt"
	"net/mail"
	"regexp"
	"strings"
)

const (
	linkMaxAddress = 254
	// linkMaxLocal leaves room for a plus and a token within RFC 5321's 64.
	linkMaxLocal = 31
)

var (
	linkDomainForm = regexp.MustCompile(`^[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*$`)
	// linkLocalForm has no % or !, by which some relays route to another domain,
	// and no leading hyphen, which a relay's programs could take for an option.
	linkLocalForm = regexp.MustCompile(`^[\w#$&'*+/=?^{}~.:][\w#$&'*+/=?^{}~.:-]*$`)
	linkDotAtom   = regexp.MustCompile(`^[^.:]+(\.[^.:]+)*$`)
	linkNameForm  = regexp.MustCompile(`^\+?[A-Za-z0-9]+([._-][A-Za-z0-9]+)*$`)
	linkPhoneForm = regexp.MustCompile(`^[0-9]{3,20}$`)
)

// linkMailbox returns one bare mail address as SMTP wants it written.
func linkMailbox(address string) (string, error) {
	local, domain, _ := strings.Cut(address, "@")
	if len(local) > 2 && local[0] == '"' && local[len(local)-1] == '"' {
		local = local[1 : len(local)-1]
	}
	if !linkLocalForm.MatchString(local) || !linkDomainForm.MatchString(domain) {
		return "", errors.New("it must be one mail address in ASCII, such as name@example.org")
	}
	if !linkDotAtom.MatchString(local) {
		local = `"` + local + `"`
	}
	if address = local + "@" + strings.ToLower(domain); len(address) > linkMaxAddress {
		return "", fmt.Errorf("a mail address has at most %d characters", linkMaxAddress)
	}
	return address, nil
}

// resolve returns a device's address in the link's own form, and the mailbox
// that reaches it.
func (c LinkConfig) resolve(address string) (own, mailbox string, err error) {
	switch {
	case !c.rewrites():
		mailbox, err = linkMailbox(address)
		return mailbox, mailbox, err
	case c.fax():
		address = strings.NewReplacer(" ", "", "-", "", ".", "", "(", "", ")", "").Replace(strings.TrimPrefix(address, "+"))
		if !linkPhoneForm.MatchString(address) {
			return "", "", errors.New("it must be a fax number of 3 to 20 digits")
		}
	case len(address) > linkMaxAddress || !linkNameForm.MatchString(address):
		return "", "", errors.New("it must be a number or name with no domain: letters and digits, perhaps joined by . _ or -")
	}
	mailbox, err = linkMailbox(strings.ReplaceAll(c.To, linkAddressMark, address))
	return address, mailbox, err
}

// linkSender is who the link's mail comes from.
type linkSender struct{ name, local, domain string }

func parseLinkSender(from string) (linkSender, error) {
	parsed, err := mail.ParseAddress(from)
	if err != nil {
		return linkSender{}, errors.New(`write it like "pager@example.org" or "Paging <pager@example.org>"`)
	}
	address, err := linkMailbox(parsed.Address)
	if err != nil {
		return linkSender{}, err
	}
	local, domain, _ := strings.Cut(address, "@")
	if len(local) > linkMaxLocal || strings.ContainsAny(local, `+"`) {
		return linkSender{}, fmt.Errorf("a reply token is added before the @, so use up to %d characters there, with no + or quotes", linkMaxLocal)
	}
	return linkSender{name: parsed.Name, local: local, domain: domain}, nil
}

func (s linkSender) plain() string { return s.local + "@" + s.domain }

func (s linkSender) tagged(token string) string { return s.local + "+" + token + "@" + s.domain }
