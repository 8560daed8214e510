package smtpgw

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/compose"
)

const (
	linkSummaryLength = 70
	linkNameLength    = 120
	linkTimeLayout    = "Mon 2 Jan 2006, 15:04:05 MST"
)

// A linkLetter is a mail in its envelope. From is empty for the null sender.
type linkLetter struct {
	from, to string
	content  []byte
	// text is the subject and body, as they are before encoding.
	text string
}

// answersMail reports whether this is a response to the sender of a mail.
func (l *Link) answersMail(page *bridge.Outbound) bool {
	return page.Response != nil && page.ToSender && page.Message.Origin.Dialect == email.Dialect && !l.config.fax()
}

func (l *Link) letter(page *bridge.Outbound, mailbox string, now time.Time) (letter linkLetter, err error) {
	letter = linkLetter{from: l.envelopeSender(page.Token), to: mailbox}
	mail := compose.Mail{
		FromName: l.sender.name, From: l.sender.plain(), To: mailbox,
		ID: page.Token + "@" + l.sender.domain, Date: now,
		Priority: page.Message.Priority, Hops: page.Message.Origin.Hops + 1,
	}
	mail.Subject, mail.Text = l.wording(page)
	switch {
	case l.config.fax():
		if mail.PDF, err = l.printer.PDF(linkFax(page, now)); err != nil {
			return letter, err
		}
	case page.Response == nil:
		mail.ReplyTo = l.sender.tagged(page.Token)
	case l.answersMail(page):
		l.thread(&mail, page)
		if mail.Report != nil {
			letter.from = ""
		}
	}
	letter.text = mail.Subject + "\n" + mail.Text
	letter.content, err = mail.Bytes()
	return letter, err
}

// wording fills in the templates in one pass, so that no value is expanded again.
func (l *Link) wording(page *bridge.Outbound) (subject, body string) {
	text := page.Body.Text
	if response := page.Response; response != nil {
		text += fmt.Sprintf("\n\nTime: %s\n\n%s:\n\n> %s", response.At.Local().Format(linkTimeLayout),
			linkQuoteTitle(page.Message), strings.ReplaceAll(linkQuote(page.Message.Body), "\n", "\n> "))
	}
	fill := strings.NewReplacer(
		linkAddressMark, page.Address,
		"{text}", text,
		"{summary}", compose.Start(page.Body.Text, linkSummaryLength),
		"{sender}", linkOriginName(page.Message.Origin),
		"{priority}", page.Message.Priority.String(),
		"{id}", strconv.FormatInt(int64(page.ID), 10),
	)
	subject = "{summary}"
	if l.config.fax() {
		subject = "Fax from the paging system" // some services dial a number that they find here
	}
	return fill.Replace(cmp.Or(l.config.Subject, subject)), fill.Replace(cmp.Or(l.config.Body, "{text}"))
}

// thread makes a mail the answer to the one that the page came as.
func (l *Link) thread(mail *compose.Mail, page *bridge.Outbound) {
	origin, response := page.Message.Origin, page.Response
	mail.Answers = &compose.Original{ID: origin.Ref, Subject: origin.Subject}
	subject := strings.TrimSpace(origin.Subject)
	switch {
	case response.Kind == bridge.NoticeFailed:
		mail.Report = &compose.Report{
			Host: l.name(), Recipient: response.From,
			Cause: response.Cause, Reason: response.Reason, At: response.At,
		}
	case strings.HasPrefix(strings.ToLower(subject), "re:"):
		mail.Subject = subject
	default:
		mail.Subject = "Re: " + cmp.Or(subject, compose.Start(linkQuote(page.Message.Body), linkSummaryLength))
	}
}

func linkFax(page *bridge.Outbound, now time.Time) *compose.Fax {
	message := page.Message
	fax := &compose.Fax{
		Title: "Page", Urgent: message.Priority > bridge.Normal,
		Text: page.Body.Text, Fixed: message.Preformatted, Footer: fmt.Sprintf("Message %d", page.ID),
		Fields: []compose.Field{
			{Label: "To", Value: message.Recipient},
			{Label: "From", Value: linkOriginName(message.Origin)},
			{Label: "Time", Value: now.Format(linkTimeLayout)},
		},
	}
	if response := page.Response; response != nil {
		fax.Title, fax.Fixed = linkFaxTitle(response.Kind), false
		fax.QuoteTitle, fax.Quote = linkQuoteTitle(message), linkQuote(message.Body)
		fax.Fields = []compose.Field{
			{Label: "To", Value: linkOriginName(message.Origin)},
			{Label: "About", Value: response.From},
			{Label: "Time", Value: response.At.Local().Format(linkTimeLayout)},
		}
		if response.Kind == bridge.Replied {
			fax.Fields[1].Label = "From"
		}
	}
	fax.Fields = append(fax.Fields, compose.Field{Label: "Fax", Value: page.Address})
	if page.PossibleDuplicate {
		fax.Fields = append(fax.Fields, compose.Field{Label: "Note", Value: "This may be a second copy."})
	}
	return fax
}

func linkFaxTitle(kind bridge.ResponseKind) string {
	switch kind {
	case bridge.Replied:
		return "Reply to a page"
	case bridge.NoticeFailed:
		return "Page NOT delivered"
	}
	return "Page " + string(kind)
}

func linkOriginName(origin bridge.Origin) string {
	return compose.Start(cmp.Or(origin.Sender, origin.Account), linkNameLength)
}

func linkQuoteTitle(message *bridge.Message) string {
	title := "The page to " + compose.Start(message.Recipient, linkNameLength)
	if sender := linkOriginName(message.Origin); sender != "" {
		title += ", from " + sender
	}
	return title
}

// linkQuote gives the whole of a page, as its sender wrote it.
func linkQuote(body bridge.Body) string {
	if body.Binary() {
		return fmt.Sprintf("%d bytes of data", len(body.Data))
	}
	text := strings.TrimSpace(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(body.Text))
	var labels []string
	for _, choice := range body.Choices {
		labels = append(labels, choice.Label)
	}
	if len(labels) > 0 {
		text += "\nChoices: " + strings.Join(labels, " / ")
	}
	return text
}
