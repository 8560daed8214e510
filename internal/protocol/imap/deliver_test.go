package imap

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const vouched = mailtest.Vouched

func TestTheAddressNamesTheRecipient(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		r.config.Addresses = []string{"alerts@example.org", "*@pager.example.org"}
		r.start()
		var want []string
		for i, test := range []struct{ header, paged string }{
			{"To: pages@example.org", "desk"},
			{"To: undisclosed-recipients:;", "desk"},
			{"To: Ann <PAGES+ann@Example.org>, ann@example.org, pages+5551@elsewhere.test", "ann"},
			{"Delivered-To: pages+ann@example.org\nTo: pages+ann@example.org\nCc: alerts+5551@example.org", "ann 5551"},
			{"To: pages+chief+Code7@example.org", "chief"},
			{"To: pages++12025550123@example.org", "12025550123"},
			{`To: "pages+5551@example.org, old" <ann@pager.example.org>`, "ann"},
			{"To: pages@example.org\nCc: ward-four-night-administration@example.org", "desk"},
		} {
			r.deliver("%s%s\n\nBed %d", vouched, test.header, i)
			for address := range strings.FieldsSeq(test.paged) {
				want = append(want, fmt.Sprintf("%s: Bed %d", address, i))
			}
			r.paged(want...)
		}
		r.folders(0, 8, 0)
	})
}

func TestAMailIsReadAsTheSMTPInputReadsIt(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.config.Banners = []string{"CAUTION: from outside."}
		r.start()
		r.deliver("Return-Path: <bounces@mailer.test>\n%sSubject: Code blue\nImportance: high\nContent-Type: text/html\n\n<p>CAUTION: from outside.<p>Bed <b>4</b>", vouched)
		r.paged("desk: Code blue Bed 4")
		m := r.pager.Taken()[0].Message
		testenv.Equal(t, "priority", m.Priority, bridge.High)
		testenv.Equal(t, "way back", m.ReturnTo, bridge.Return{Via: bridge.ViaMail, Address: "nurse@example.org"})
		testenv.Equal(t, "origin", m.Origin.Input+" "+m.Origin.Sender, "box nurse@example.org")
	})
}

func TestAMailOfNoUseIsSetAsideWithItsReason(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.config.To, r.config.MaxSize = "", 100_000
		r.start()
		_, token := r.mailed()
		const toAnn = "To: pages+ann@example.org\n"
		tests := []struct{ mail, why string }{
			{"From: nurse@example.org\n" + toAnn + "\nBed 4", "do not vouch"},
			{"From: nurse@example.org\nX-MS-Exchange-Organization-AuthAs: Internal\n" + toAnn + "\nBed 4", "do not vouch"},
			{"Authentication-Results: mx; dmarc=pass header.from=other.test\nFrom: a@other.test\n" + toAnn + "\nBed 4", "not in senders"},
			{"Subject: \xff\n\n\x00", "not in senders"},
			{vouched + "To: pages@example.org\n\nBed 4", "names no recipient"},
			{vouched + "To: pages+nobody@example.org\n\nBed 4", "nobody"},
			{vouched + "To: pages+chief@example.org\n\nBed 4", "code"},
			{vouched + toAnn + "\n", "no subject and no text"},
			{vouched + toAnn + "Auto-Submitted: auto-replied\n\nAway", "automatic replies"},
			{vouched + toAnn + "\n" + strings.Repeat("Bed 4\n", 20_000), "larger than max_size"},
			{vouched + "To: pages+1-0-0-aaaaaaaaaaaaaa@example.org\n\nAccept", "no page that is still kept"},
			{vouched + "To: pages+" + token + "@example.org\n\n> Bed 4", "no text of its own"},
			{vouched + toAnn + "X-Pagerbridge-Hops: 1\nMessage-ID: <new@provider.test>\nReferences: <pages+" + token + "@example.org>\n\nBed 4", "loop"},
			{vouched + "To: pages+nobody@example.org, pages+ann@example.org\n\nBed 5", "not all its recipients"},
		}
		for i, test := range tests {
			r.deliver("%s", test.mail)
			r.folders(0, 0, i+1)
			testenv.Equal(t, "shown", len(r.shown()), i+1)
			testenv.Contains(t, r.shown()[0], `moved to "Set aside"`, test.why)
		}
		r.paged("ann: Bed 5")
		testenv.Equal(t, "page text in the log", strings.Contains(r.Logged(), "Bed"), false)
		testenv.NoError(t, r.input.Fault())
	})
}

func TestSendersWithoutTheProvidersWord(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		r.config.ExchangeInternal, r.config.AuthservID = true, "mx.other.test"
		r.start()
		r.deliver("From: nurse@example.org\nX-MS-Exchange-Organization-AuthAs: Internal\n\nBed 1")
		r.deliver("From: nurse@example.org\nX-MS-Exchange-Organization-AuthAs: Anonymous\n\nBed 2")
		r.deliver("%s\nBed 3", vouched)
		r.stop()
		r.config.ExchangeInternal, r.config.AuthservID, r.config.Trusted = false, "", true
		r.start()
		r.deliver("From: nurse@example.org\n\nBed 4")
		r.deliver("From: nurse@other.test\n\nBed 5")
		r.deliver("From: nurse@example.org\nTo: pages+chief@example.org\n\nBed 6")
		r.paged("desk: Bed 1", "desk: Bed 4")
	})
}

func TestStrangersCannotFillTheStore(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		for range strangersKept + 5 {
			r.box.Deliver("From: a@spam.test\n\nBuy", time.Now())
		}
		r.start()
		r.deliver("Subject: from nobody\n\nBuy")
		r.deliver("From: nurse@example.org\n\nBed 4")
		r.folders(0, 0, strangersKept+7)
		testenv.Equal(t, "shown", len(r.shown()), strangersKept+1)
		testenv.Equal(t, "heard", r.input.LastHeard(), time.Time{})
	})
}

func TestAnAnswerFindsItsPageWhateverTheProviderRewrote(t *testing.T) {
	const (
		bob    = "From: bob@ward.test\nTo: pages@example.org\n"
		daemon = "Return-Path: <>\nFrom: MAILER-DAEMON@ward.test\nTo: pages@example.org\nSubject: Undeliverable\n"
		report = "Content-Type: multipart/report; boundary=b\n\n--b\nContent-Type: message/delivery-status\n\nAction: failed\nStatus: 5.1.1\n\n--b\n"
		thread = "<pages+TOKEN@example.org>"
		copied = "Message-ID: <new@provider.test>\nReferences:\n " + thread + "\n\n--b--\n"
	)
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		for name, test := range map[string]struct {
			mail string
			want bridge.State
		}{
			"at Reply-To":          {"From: bob@ward.test\nTo: pages+TOKEN@example.org\n\nAccept", bridge.Delivered},
			"forwarded here":       {"From: bob@ward.test\nTo: pages+TOKEN@pager.test\n\nAccept", bridge.Delivered},
			"by Message-ID":        {bob + "In-Reply-To: <TOKEN@example.org>\n\nAccept", bridge.Delivered},
			"by thread":            {bob + "In-Reply-To: <new@provider.test>\nReferences: " + thread + " <new@provider.test>\n\nAccept", bridge.Delivered},
			"to a forwarded page":  {bob + "References: " + thread + " <new@provider.test> <forward@ward.test>\n\nAccept", bridge.Sent},
			"out of office":        {bob + "Auto-Submitted: auto-replied\nIn-Reply-To: <TOKEN@example.org>\n\nAccept", bridge.Sent},
			"bounce, tagged":       {"Delivered-To: pages+TOKEN@example.org\n" + daemon + report, bridge.Failed},
			"bounce, with headers": {daemon + report + "Content-Type: text/rfc822-headers\n\n" + copied, bridge.Failed},
			"bounce, with mail":    {daemon + report + "Content-Type: message/rfc822\n\n" + copied, bridge.Failed},
			"bounce, as text":      {daemon + "\n550 5.1.1 User unknown\n\n" + copied, bridge.Failed},
		} {
			id, token := r.mailed()
			r.deliver("%s", strings.ReplaceAll(test.mail, "TOKEN", token))
			got := r.Get(id).State()
			if got == bridge.Read {
				got = bridge.Delivered
			}
			testenv.Equal(t, name, got, test.want)
		}
		r.paged()
		r.folders(0, 9, 1)
	})
}

func TestAPageThatIsHandedOnIsNoReply(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		id, token := r.mailed()
		r.deliver("%sTo: pages+ann@example.org\nIn-Reply-To: <%s@example.org>\n\nYes, yours", vouched, token)
		r.paged("ann: Yes, yours")
		testenv.Equal(t, "responses", r.Get(id).Responses, nil)
	})
}
