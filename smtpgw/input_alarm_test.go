package smtpgw

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestInputOnlyAPersonsAcceptanceStopsAnAlarm(t *testing.T) {
	// A refusal pages the last step at once, so by the end it has had its time too.
	for name, want := range map[string]struct {
		answer  bridge.Answer
		state   bridge.State
		replies string
	}{
		"signature":           {bridge.Accepted, bridge.Read, "Accept"},
		"swedish-attribution": {bridge.Accepted, bridge.Read, "Accept"},
		"greeting-no":         {bridge.Unanswered, bridge.Read, "Hi,\n\nNo, I am in theatre."},
		"samsung":             {bridge.Unanswered, bridge.Read, "Reject"},
		"outlook-reaction":    {bridge.Awaited, bridge.Read, "Reacted with sad"},
		"no-reply":            {bridge.Awaited, bridge.Sent, ""},
		"list":                {bridge.Awaited, bridge.Sent, ""},
	} {
		t.Run(name, func(t *testing.T) {
			withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
				r.config.Subscribers = append(r.config.Subscribers, bridge.Subscriber{
					Name: "lee", Devices: []bridge.Device{{Link: "relay", Address: "lee@ward.example"}}, Escalate: &bridge.Escalation{After: 3 * time.Second, To: "ann"},
				})
				r.Reload(bridgetest.Directory(t, r.config))
				id := r.Accept(bridge.Message{Recipient: "lee", Body: bridge.Body{Text: "Bed 4", Choices: []bridge.Choice{{Label: "Accept"}, {Label: "Reject"}}}})
				synctest.Wait()
				c := r.hello(inputOutside)
				c.envelope("lee@ward.example", "pages+"+r.relay.Taken()[0].Token+"@elsewhere.test")
				c.data(inputFault(t, "answers/"+name), 250)
				time.Sleep(4 * time.Second)

				record := r.Get(id)
				var replies []string
				for _, response := range record.Responses {
					replies = append(replies, response.Body.Text)
				}
				testenv.Equal(t, "replies", strings.Join(replies, "|"), want.replies)
				testenv.Equal(t, "state", record.State(), want.state)
				testenv.Equal(t, "answer", record.Alarm.Answer, want.answer)
				testenv.Equal(t, "escalated", len(r.pager.Taken()) == 1, want.answer != bridge.Accepted)
			})
		})
	}
}

func TestInputKeepsThePostmastersMailAndNeverPagesIt(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		r.config.Routes = []bridge.Route{{Match: "*", Links: []string{"pager"}}}
		r.Reload(bridgetest.Directory(t, r.config))
		for n := range postmasterMails {
			c := r.hello([]string{inputOutside, inputInside}[n%2])
			c.envelope("abuse@elsewhere.test", []string{"Postmaster", "postmaster@pager.test"}[n/2%2])
			c.data("Subject: Your relay\n\nis listed", 250)
			c.say("QUIT", 221)
		}
		c := r.hello(inputOutside)
		c.say("MAIL FROM:<abuse@elsewhere.test>", 250)
		c.say("RCPT TO:<postmaster@elsewhere.test>", 530)
		c.say("RCPT TO:<Postmaster>", 450)
		r.paged()
		kept, err := r.Search(t.Context(), bridge.Filter{Recipient: "postmaster", State: bridge.Cancelled})
		testenv.NoError(t, err)
		testenv.Equal(t, "kept", len(kept), postmasterMails)
		testenv.Contains(t, kept[0].Message.Body.Text, "Your relay", "is listed")
	})
}

func TestInputKnowsARelaysLateRetryByItsDate(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		send := func(text string, date time.Time) {
			c := r.hello(inputInside)
			c.envelope("nas@ward.test", "ann@pager.test")
			c.data("Message-ID: <1@nas>\nDate: "+date.Format(time.RFC1123Z)+"\n\n"+text, 250)
		}
		r.config.RepeatWindow = time.Second
		r.Reload(bridgetest.Directory(t, r.config))
		written, noClock := time.Now(), time.Unix(60, 0)
		for range 2 {
			send("retried", written)
			send("raised again", time.Now())
			send("no clock", noClock)
			time.Sleep(2 * time.Second)
		}
		r.paged("retried", "raised again", "no clock", "raised again", "no clock")
	})
}
