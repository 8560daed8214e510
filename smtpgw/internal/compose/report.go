package compose

import (
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A Report says that a page failed, in the form of RFC 3464.
type Report struct {
	// Host is the reporting domain.
	Host string
	// Recipient is who was not reached: an address, or a name of the bridge's own.
	Recipient string
	Cause     bridge.Cause
	Reason    string
	At        time.Time
}

// Status returns the RFC 3463 code for a cause. Running out of time is of
// class 4, as that RFC asks, although the report is final.
func Status(cause bridge.Cause) string {
	switch cause {
	case bridge.UnknownRecipient:
		return "5.1.1"
	case bridge.OptedOut:
		return "5.2.1"
	case bridge.TooLong:
		return "5.2.3"
	case bridge.NoBinary, bridge.Unsupported:
		return "5.6.1"
	case bridge.TimedOut, bridge.MissedDeadline, bridge.AlreadyLate:
		return "4.4.7"
	case bridge.UnknownSender, bridge.WrongPassword, bridge.SenderDisabled, bridge.WrongCode:
		return "5.7.1"
	}
	return "5.0.0"
}

func (r *Report) status() part {
	kind := "rfc822"
	if !strings.Contains(r.Recipient, "@") {
		kind = "x-pagerbridge"
	}
	var b strings.Builder
	fmt.Fprintf(&b, "Reporting-MTA: dns; %s\r\n\r\n", ascii(r.Host))
	fmt.Fprintf(&b, "Final-Recipient: %s; %s\r\n", kind, ascii(r.Recipient))
	fmt.Fprintf(&b, "Action: failed\r\nStatus: %s\r\n", Status(r.Cause))
	fmt.Fprintf(&b, "Diagnostic-Code: x-pagerbridge; %s\r\n", ascii(r.Reason))
	fmt.Fprintf(&b, "Last-Attempt-Date: %s\r\n", r.At.Format(time.RFC1123Z))
	return newPart("message/delivery-status", "7bit", []byte(b.String()))
}

// headers returns the part by which a sender's program knows its mail again.
func (o *Original) headers() part {
	subject := strings.ReplaceAll(headerText(o.Subject), "?= =?", "?=\r\n =?")
	text := "Subject: " + subject + "\r\n"
	if id := o.messageID(); id != "" {
		text += "Message-ID: " + id + "\r\n"
	}
	return newPart("text/rfc822-headers", "7bit", []byte(text))
}

// ascii makes text fit one field of a report, which has no encodings.
func ascii(text string) string {
	const maxField = 400
	return strings.Map(func(r rune) rune {
		if r > '~' {
			return '?'
		}
		return r
	}, Start(text, maxField))
}
