// Package email is what the mail protocols share above the bridge. Whether a mail
// comes by SMTP or from a mailbox, it becomes a page, a reply or a receipt here.
package email

import (
	"errors"
	"net/mail"
	"regexp"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
)

// Limits on what is taken from a mail, in bytes.
const (
	MaxAddress = 512
	MaxText    = 64 << 10
	MaxID      = 1024
)

// Dialect is the Origin.Dialect of a page that came by mail, and is answered in its thread.
const Dialect = "smtp"

// A Reader gives one input's mail to the bridge.
type Reader struct {
	Bridge  *bridge.Bridge
	Input   string
	Banners mailtext.Banners
}

// A Mail is a mail with what its way in says of it.
type Mail struct {
	*mailtext.Mail
	// Sender is the envelope's, and empty for the null sender.
	Sender string
	// Ref tells a repeat from a new mail. It is the Message-ID, if there is one.
	Ref string
}

// tokenSuffix finds an Outbound.Token at the end of a local part.
var tokenSuffix = regexp.MustCompile(`(?i)(?:^|\+)((?:[0-9a-z]+-){3}[0-9a-z]{14})$`)

// Token returns the page's token that a local part ends in, or "".
func Token(local string) string {
	if match := tokenSuffix.FindStringSubmatch(local); match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}

// CutAddress splits an address at its last @.
func CutAddress(address string) (local, domain string) {
	if at := strings.LastIndexByte(address, '@'); at >= 0 {
		return address[:at], address[at+1:]
	}
	return address, ""
}

// CutCode splits name+CODE. A plus at the start is a phone number's.
func CutCode(local string) (name, code string) {
	rest := strings.TrimPrefix(local, "+")
	name, code, _ = strings.Cut(rest, "+")
	return local[:len(local)-len(rest)] + name, code
}

// Quote puts back the quotes that a parser takes off a local part.
func Quote(address string) string {
	if address == "" {
		return ""
	}
	quoted := (&mail.Address{Address: strings.ToValidUTF8(address, "?")}).String()
	return quoted[1 : len(quoted)-1]
}

// IsRefusal reports whether an error is the bridge's no, and not trouble with its store.
func IsRefusal(err error) bool {
	_, refused := errors.AsType[*bridge.Refusal](err)
	return refused
}

// Unfit refuses a mail for what it is.
func Unfit(text string) error { return &bridge.Refusal{Cause: bridge.Unsupported, Text: text} }
