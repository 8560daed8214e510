package mailtext

import (
	"regexp"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	person     = "lee@ward.example"
	fromDaemon = "From: MAILER-DAEMON@mx.example\n"
	// troublingPage is a page that reads like a bounce, and like a delay.
	troublingPage = "Warning: mail delivery failed, 550 5.1.1 user unknown. The message could not be delivered, will keep trying"
	returnedPage  = "\n\nReceived: from pager.example\nMessage-ID: <1@pager.example>\nSubject: " + troublingPage + "\n\n" + troublingPage
)

func statusPart(fields string) string {
	return "Content-Type: message/delivery-status\n\nFinal-Recipient: rfc822; lee@ward.example\n" + fields
}

var kinds = map[Kind][]string{
	Personal: {
		"Auto-Submitted: no\n\nYes",
		"Subject: Re: " + troublingPage + "\n\nAccept\n> " + troublingPage,
		"Subject: AW: " + troublingPage + "\n\nAccept" + outlookHistory + "\n" + troublingPage,
		"Subject: Re: db1\n\nAccept, a fatal error: 550 5.1.1\nlee@ward.example",
		"Subject: Re: Bed 4\n\nYes. The message was not delivered to my pager",
		"Subject: Re: Bed 4\n\nCannot send to room 550, unable to deliver",
		"Subject: Re: Bed 4\n\nNo, I am out of the office",
		"From: helpdesk@ward.example\nSubject: Re: [Ticket 812] db1\n\nAccept. Ticket 812 is assigned to me",
		"From: sms-gateway@sms.example\nSubject: SMS reply from +12025550123\n\n1",
		"From: sms-gateway@sms.example\nSubject: [12025550123] SMS reply\n\n1",
		"From: \"no-reply@a\" <robotham@ward.example>\n\nYes",
		multipart("mixed", "\nNo, and see this", "Content-Type: message/rfc822\n\n"+multipart("report", statusPart("Action: failed"))),
	},
	Robot: {
		"Subject: [External] Automatic reply: " + troublingPage + "\n\nAway",
		"From: no-reply@desk.example\nSubject: db1\n\nLogged: db1 has a fatal error",
		"Subject: Re: Bed 4\n\nYou don't often get email from a@b. Learn why this is important\nThis is an automated reply",
		"X-Autoreply: yes\n\nOK",
		"Auto-Submitted: Auto-Replied (vacation)\n\nOK",
		"From: Desk <Do_Not_Reply@desk.example>\n\nOK",
		"From: oncall-bounces@lists.example\n\nOK",
		"Subject: Re: Bed 4\nList-Unsubscribe: <mailto:a@b>\n\nOK",
		"X-Zendesk-From-Account-Id: 1\n\nOK",
		"From: support@desk.example\nSubject: [#812] Re: Bed 4\n\nOK",
		"From: servicedesk@desk.example\nSubject: Re: Bed 4\n\nDear Paging,\n\nThank you for contacting us.",
		"From: it@desk.example\nSubject: Case 00812: Bed 4\n\nWe have received your request.",
		"From: gateway@sms.example\nSubject: Re: Bed 4\n\nInvalid mobile number",
		"From: 2025550123@sms.example\nSubject: Re: Bed 4\n\nError: subscriber barred",
		"Subject: Re: Bed 4\n\nHello,\n\nThis is an automated response.",
		"Subject: Re: Bed 4\n\nMessage not delivered",
	},
	Bounce: {
		multipart("mixed", statusPart("Action:\n Failure")),
		multipart("report", statusPart("Status: 5.2.2")),
		multipart("report", statusPart("Action: delayed\n\nAction: failed\nStatus: 4.4.7")),
		multipart("report", "\nYour message to lee was automatically rejected", "Content-Type: message/disposition-notification\n\n"),
		fromDaemon + multipart("mixed", "Content-Type: message/rfc822\n\n"+multipart("report", statusPart("Action: failed"))),
		fromDaemon + "\nFinal-Recipient: rfc822; lee\nAction: failed",
		fromDaemon + "Subject: Ilmoitus\n\nlee: (#5.1.1)" + returnedPage,
		fromDaemon + "Subject: Ilmoitus\n\nHost said: 552 full",
		fromDaemon + "Subject: failure notice\n\n451 4.4.1 no answer. It has been in the queue too long." + returnedPage,
		fromDaemon + "Subject: Undeliverable - Warning, bed 4\n\nlee",
		fromDaemon + "Subject: Delivery unsuccessful\n\nlee",
		fromDaemon + "Subject: Warning: lee\n\nThere is no such user.",
		fromDaemon + "Subject: Delivery status notification: error\n\nlee",
		"From: post_master@sms.example\nSubject: Re: Bed 4\n\nError: Invalid user address",
		"From: no-reply@isp.example\nSubject: 通知\n\n送信できませんでした。",
		"From: scanner@ward.example\nSubject: Mail could not be delivered\n\nReceived >>> 550 no",
		"From: gateway@sms.example\nSubject: Re: Bed 4\n\nSorry, your message could not be sent.",
	},
	Delay: {
		multipart("mixed", "\nYour message could not be delivered", statusPart("Action : Delayed\nStatus: 5.0.0")),
		fromDaemon + "Subject: Warning: could not send message for past 4 hours\n\n451 4.4.1 no answer" + returnedPage,
		fromDaemon + "Subject: Delivery Status Notification (Delay)\n\nHost said: 550 busy",
		fromDaemon + "Subject: Delivery delayed: Pump failure\n\nSubject: Pump failure, user unknown",
		fromDaemon + "Subject: Delivery failure\n\nYour message could not be delivered. Attempts will continue for 5 days.",
		fromDaemon + "Subject: Ilmoitus\n\n550 mailbox full. We will keep trying, and report a permanent failure.",
	},
	Receipt: {
		multipart("report", statusPart("Action: relayed\nStatus: 2.0.0"), "Content-Type: message/rfc822"+returnedPage),
		"Subject: Read: Pump failure\n" + multipart("report", "\nIt was read", "Content-Type: message/disposition-notification\n\n"),
		fromDaemon + "Subject: Delivered: Pump failure\n\nlee",
	},
	Unreadable: {
		"Content-Type: multipart/report; boundary=\n\ntext",
		multipart("report", statusPart("Action: pondered")),
		fromDaemon + "Subject: Ilmoitus\n\nHost 10.5.1.1, version 5.1.1.2, tel: 550 1234" + returnedPage,
		fromDaemon + "Subject: Delivery report\n\nUnable to deliver: 4.4.1",
	},
}

func TestM18M21Kind(t *testing.T) {
	for want, mails := range kinds {
		for _, mail := range mails {
			testenv.Equal(t, mail, Read([]byte(mail)).Kind(nil, person), want)
		}
	}
}

func TestAnAbsenceNoteFromTheNullSenderIsNoBounce(t *testing.T) {
	testenv.Equal(t, "kind", Read([]byte("Subject: Automatische Antwort: Bed 4\n\nBis 5.1.27 abwesend")).Kind(nil, ""), Robot)
}

func TestAlarmsThatLookLikeReportsArePaged(t *testing.T) {
	for _, test := range []struct {
		sender, mail string
		want         bool
	}{
		{"", "From: postmaster@a\nSubject: Fan failure\n\nRack 4 failed", true},
		{"", "From: postmaster@a\nSubject: Delivery failure: pharmacy tube\n\nStation 4", true},
		{"postmaster@a", "From: postmaster@a\nSubject: Mail delivery failed for 200 mails\n\nmx1 says 550 5.7.1", true},
		{"no-reply@a", "List-Id: <alarms.a>\nSubject: [Ticket 812] Fire\n\nThis is an automated message", true},
		{"", fromDaemon + "Subject: Returned mail\n\n550 5.1.1 no", false},
		{"a@b", fromDaemon + "Subject: Returned mail\n\nlee" + returnedPage, false},
		{"a@b", multipart("mixed", statusPart("Action: failed")), false},
	} {
		testenv.Equal(t, test.mail, Read([]byte(test.mail)).Pageable(test.sender), test.want)
	}
}

func FuzzKind(f *testing.F) {
	for _, mails := range kinds {
		for _, mail := range mails {
			f.Add([]byte(mail))
		}
	}
	onlyACode := regexp.MustCompile(`^(?:[45]\.\d\.\d+)?$`)
	f.Fuzz(func(t *testing.T, raw []byte) {
		mail := Read(raw)
		if mail.Kind(nil, "") == Personal && mail.reactionIn(withoutQuotation(mail.Body)) == "" {
			t.Error("the null sender is taken for a person")
		}
		if status := mail.Status(person); !onlyACode.MatchString(status) {
			t.Errorf("%q would go on the timeline", status)
		}
	})
}

func TestFurtherDaemonsAndRobots(t *testing.T) {
	for mail, want := range map[string]Kind{
		fromDaemon + "Subject: Message status - undeliverable\n\nlee":                                           Bounce,
		fromDaemon + "Subject: Bed 4\n\nDiagnostic-Code: smtp; 554 This user has no account":                    Bounce,
		fromDaemon + "Subject: Notice\n\nStatus: 4.4.7 message expired":                                         Bounce,
		fromDaemon + "Subject: Undelivered Mail Returned to Sender\n\nhost said: 452 4.2.2 full, will retry":    Bounce,
		"From: MicrosoftExchange329e71ec88ae@ward.example\nSubject: Ei voi toimittaa: Bed 4\n\n'x: 550 5.1.1 '": Bounce,
		fromDaemon + "Subject: Notice\n\nYour message could not be delivered yet. We will try for 4 days.":      Delay,
		"From: gateway@sms.example\nSubject: Message status\n\nAccepted":                                        Robot,
		"Subject: Abwesend: Bed 4\n\nIch bin nicht im Haus.":                                                    Robot,
		"Subject: Read: Bed 4\n\nYour message was read.":                                                        Robot,
		"Subject: Re: Absent: pulse\n\nAccept":                                                                  Personal,
	} {
		testenv.Equal(t, mail, Read([]byte(mail)).Kind(nil, person), want)
	}
}
