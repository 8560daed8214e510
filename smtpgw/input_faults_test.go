package smtpgw

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func inputFault(t *testing.T, name string) string {
	raw, err := os.ReadFile(filepath.Join(testenv.Root(t), "testdata", "faults", filepath.FromSlash(name)+".eml"))
	testenv.NoError(t, err)
	return string(raw)
}

func (r *inputRig) timeline(id bridge.ID) string {
	var lines []string
	for _, event := range r.Get(id).Events {
		lines = append(lines, event.Text)
	}
	return strings.Join(lines, "\n")
}

func TestInputPagesWhatAReaderWouldSee(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.page(inputFault(t, "mail/preheader"), 250)
		c.page(inputFault(t, "mail/placeholder"), 250)
		r.paged("Freezer alarm Freezer 3 is at -12 C", "Alarm Boiler 2 flame failure")
	})
}

func TestAMailsAlarmSurvivesFitting(t *testing.T) {
	pager := bridge.Abilities{MaxLength: 80, Carries: func(r rune) bool { return r >= ' ' && r <= '~' }}
	phone := bridge.Abilities{Segments: func(text string) int {
		if length := len(utf16.Encode([]rune(text))); length < len(text) {
			return (length + 66) / 67
		}
		return (len(text) + 152) / 153
	}}
	for name, test := range map[string]struct {
		device bridge.Abilities
		want   fit.Fitting
	}{
		"long-link":    {pager, fit.Fitting{Parts: []string{"Alarm View links.example/...(link cut) Ping db1 is Down"}, Cut: true}},
		"one-emoji":    {phone, fit.Fitting{Parts: []string{"Disk alarm 1 firing " + strings.Repeat("label value ", 18) + "db1 /var is 99% full"}}},
		"other-script": {pager, fit.Fitting{Parts: []string{"????? ???? 3"}, Illegible: true}},
	} {
		text := mailtext.Read([]byte(inputFault(t, "mail/"+name))).Page(nil, email.MaxText)
		got, _ := fit.Layout{Abilities: test.device, MaxParts: 3}.Fit(fit.Draft{Body: bridge.Body{Text: text}})
		testenv.Equal(t, name, got, test.want)
	}
}

func TestInputPagesAnAlarmFromPostmaster(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope("", "ann@pager.test")
		c.data("From: postmaster@ward.test\nSubject: Fan failure\n\nRack 4", 250)
		r.paged("Fan failure Rack 4")
	})
}

func TestInputKeepsTheMailsDate(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		r.hello(inputInside).page("Date: Sun, 20 Dec 2026 08:00:00 +0100\nSubject: Fire\n", 250)
		r.paged("Fire")
		testenv.Equal(t, "sent at", r.pager.Taken()[0].Message.Origin.SentAt, time.Date(2026, 12, 20, 7, 0, 0, 0, time.UTC))
	})
}

func TestInputReportsAndRobotsReachOnlyTheTimeline(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		const bounced, daemon = "the mail bounced with status 5.1.1", "From: MAILER-DAEMON@ward.test\n"
		c := r.hello(inputOutside)
		for _, test := range []struct {
			mail  string
			state bridge.State
			says  string
		}{
			{inputFault(t, "mail/status-in-mixed"), bridge.Failed, bounced},
			{inputFault(t, "mail/report-without-status"), bridge.Failed, bounced},
			{inputFault(t, "mail/space-before-colon"), bridge.Failed, bounced},
			{inputFault(t, "mail/sender-not-null"), bridge.Failed, bounced},
			{daemon + "Subject: Delayed Mail\n\n4.4.1", bridge.Sent, "delayed"},
			{daemon + "Subject: Delivered: Bed 4\n\nbob", bridge.Sent, "receipt"},
			{daemon + "Subject: Ilmoitus\n\nbob", bridge.Sent, "could not be read"},
			{inputFault(t, "answers/no-reply"), bridge.Sent, "automatic mail"},
			{inputFault(t, "answers/list"), bridge.Sent, "automatic mail"},
		} {
			for _, sender := range []string{"", "mx@ward.test"} {
				id, address := r.mailed()
				c.envelope(sender, address)
				c.data(test.mail, 250)
				testenv.Equal(t, test.mail, r.Get(id).Deliveries[0].State, test.state)
				testenv.Equal(t, "answered", r.Get(id).Legs[0].Answered, false)
				testenv.Contains(t, r.timeline(id), test.says)
			}
		}
	})
}

func TestInputRepliesAreTheirWritersOwnWords(t *testing.T) {
	for name, want := range map[string]string{
		"greeting-no":         "Hi,\n\nNo, I am in theatre.",
		"signature":           "Accept\n\nDr A. Lee\nRegistrar, Ward 4",
		"swedish-attribution": "Accept",
		"samsung":             "2",
		"outlook-reaction":    "Reacted with sad",
	} {
		mail := mailtext.Read([]byte(inputFault(t, "answers/"+name)))
		testenv.Equal(t, name, mail.Kind(nil, "lee@ward.example"), mailtext.Personal)
		testenv.Equal(t, name, mail.Answer(nil, email.MaxText), want)
	}
}

func TestInputTakesAReplyAtALinksFromAddress(t *testing.T) {
	// A route matches the last, which is then a recipient too.
	for from, isRecipient := range map[string]bool{"pages@elsewhere.test": false, "pages@pager.test": false, "5550100@pager.test": true} {
		t.Run(from, func(t *testing.T) {
			withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
				r.addMailLink(from)
				for _, test := range []struct {
					client, header string
					alsoReplyTo    bool
					code, replies  int
				}{
					{inputOutside, "In-Reply-To: <ours>", false, 250, 1},
					{inputInside, "References: <other@a> <ours>", false, 250, 1},
					{inputOutside, "In-Reply-To: <ours>", true, 250, 1},
					{inputOutside, "In-Reply-To: <other@a>\nReferences: <ours> <other@a>", false, 550, 0},
					{inputOutside, "In-Reply-To: <1-0-0-aaaaaaaaaaaaaa@elsewhere.test>", false, 550, 0},
				} {
					id, address := r.mailed()
					c := r.hello(test.client)
					if c.envelope("bob@ward.test", strings.ToUpper(from)); test.alsoReplyTo {
						c.say("RCPT TO:<"+address+">", 250)
					}
					c.data("Subject: Re: Bed 4\n"+strings.Replace(test.header, "ours", strings.TrimPrefix(address, "pages+"), 1)+"\n\nComing", test.code)
					testenv.Equal(t, test.header, len(r.Get(id).Responses), test.replies)
					if test.code == 250 && strings.Contains(r.Logged(), "refused") {
						t.Errorf("a reply that was taken is logged as refused:\n%s", r.Logged())
					}
				}
				r.paged()

				c := r.hello(inputInside)
				if c.envelope("nurse@ward.test", from); isRecipient {
					c.data("Fire", 250)
					r.paged("Fire")
				} else {
					c.data("Fire", 550)
				}
			})
		})
	}
}
