package gateway_test

import (
	"bytes"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestPolledMessagesComeAgainUntilAcknowledged(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.pushes.Push, e.pushes.Poll = nil, true })
	e.expect(200, noticed(poller, "x"))
	e.deviceReports(bridge.Read)
	receipts := e.fetches(pollFor(0), "QUEUED", "DELIVERED", "READ")

	anothers := pollFor(0, receipts...)
	anothers.PollerID = "push.example"
	e.fetches(anothers)
	e.restart()
	testenv.Equal(t, "sequence numbers", e.fetches(pollFor(0), "QUEUED", "DELIVERED", "READ"), receipts)

	later := wctp.Receipt{SequenceNo: receipts[1].SequenceNo, Failure: &wctp.Failure{Code: 604}}
	e.fetches(pollFor(1, receipts[0], later, wctp.Receipt{SequenceNo: "junk"}, wctp.Receipt{SequenceNo: "99"}), "DELIVERED")
	onlyAcks := pollFor(0, receipts[1])
	onlyAcks.ReceiptsOnly = true
	e.fetches(onlyAcks)
	e.restart()
	e.fetches(pollFor(0, receipts[0]), "READ")
	e.validate()
}

func TestPollRefusals(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.polls.PollInterval = time.Hour })
	for version, codes := range map[wctp.Version][3]wctp.Code{wctp.V10: {402, 401, 401}, wctp.V13: {432, 432, 432}} {
		e.version = version
		e.expect(codes[0], &wctp.PollForMessages{PollerID: "poll.example", SecurityCode: "wrong"})
		e.expect(codes[1], &wctp.PollForMessages{PollerID: "stranger"})
		e.expect(codes[2], &wctp.PollForMessages{PollerID: "push.example", SecurityCode: password})
	}
	e.fetches(pollFor(0))
	for range 10 {
		e.expect(600, pollFor(0))
	}
	e.expect(601, pollFor(0))
	e.validate()
}

func TestAPollerAtItsLimitMustPollFirst(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.polls.MaxWaiting = 1 })
	e.expect(200, noticed(poller, "x"))
	answers := func(code wctp.Code) func() bool {
		return func() bool { return codeOf(e.post(submit(poller, password, "5551001", "y"))) == code }
	}
	testenv.Eventually(t, "304", answers(304))
	e.fetches(pollFor(0, e.fetches(pollFor(0), "QUEUED")...))
	testenv.Eventually(t, "200", answers(200))
}

func TestPushesAreRetriedInOrderAndInTheHostsVersion(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.V13
	e.push.answer(confirm(&wctp.Failure{Code: 604}))
	page := noticed(pusher, "Bed 4")
	page.Submitted, page.Control.TransactionID = time.Date(2024, 5, 6, 7, 8, 9, 0, time.UTC), "incident 7"
	page.Payload.Choices = []wctp.Choice{{Text: "Accept", Reply: "A"}, {Text: "Busy", Reply: "B"}}
	e.expect(200, page)
	testenv.Contains(t, e.page(1).Body.Text, "1 Accept")
	e.deviceSays("2")
	testenv.Eventually(t, "an attempt", func() bool { return e.push.called() > 0 })
	e.push.answer(nil)

	sent, _ := e.push.gets("QUEUED", "DELIVERED", "READ", "reply B")
	reply := sent.Operation.(*wctp.MessageReply)
	testenv.Equal(t, "version", sent.Version, wctp.V13)
	testenv.Equal(t, "choice, timed", []bool{reply.IsChoice, !reply.Responded.IsZero()}, []bool{true, true})
	testenv.Equal(t, "respondingToTimestamp", reply.RespondingTo, page.Submitted)
	testenv.Equal(t, "ids", []string{reply.ResponseTo, reply.Control.TransactionID, reply.OnBehalfOf, reply.To.ID, reply.From.SecurityCode},
		[]string{"m-Bed 4", "incident 7", device, pusher, "from the bridge"})

	e.expect(502, &wctp.MessageReply{ResponseHeader: answerTo(sent, ""), Payload: wctp.Payload{Text: "Thanks"}})
	e.validate()
}

func TestReturnToSvcEndsTheWait(t *testing.T) {
	e := newEnterprise(t)
	e.version = wctp.V12
	e.push.answer(confirm(&wctp.Failure{Code: 604}))
	e.expect(200, noticed(pusher, "x"))
	id := e.page(1).ID
	var due time.Time
	testenv.Eventually(t, "a long rest", func() bool {
		due = e.Get(id).Due()
		return time.Until(due) > 1500*time.Millisecond && time.Until(due) < time.Minute
	})
	e.push.answer(nil)
	e.expect(200, &wctp.ReturnToSvc{Address: "stranger"})
	testenv.Equal(t, "due", e.Get(id).Due(), due)
	e.expect(200, &wctp.ReturnToSvc{Address: pusher})
	if e.Get(id).Due().Equal(due) {
		t.Fatal("the push still waits")
	}
	e.push.gets("QUEUED")
}

func TestASlowHostHoldsUpNobody(t *testing.T) {
	e := newEnterprise(t)
	release := make(chan struct{})
	defer close(release)
	e.push.answer(func(http.ResponseWriter, *http.Request) { <-release })
	for _, text := range []string{"a", "b", "c", "d", "e", "f", "g", "h", "i", "j"} {
		e.expect(200, noticed(pusher, text))
	}
	e.expect(200, noticed(e.routed.address(), "k"))
	e.routed.gets("QUEUED")
	e.page(11)
}

func TestNoRedirectIsFollowed(t *testing.T) {
	e := newEnterprise(t)
	e.push.answer(http.RedirectHandler(e.routed.URL, http.StatusTemporaryRedirect).ServeHTTP)
	e.expect(200, noticed(pusher, "x"))
	id := e.page(1).ID
	testenv.Eventually(t, "the retry", func() bool {
		return slices.ContainsFunc(e.Get(id).Events, func(event bridge.Event) bool { return event.Text == "the server answered HTTP 307" })
	})
	testenv.Equal(t, "calls", e.routed.called(), 0)
}

func TestAPageGoesOutThoughItsResponsesCannot(t *testing.T) {
	e := newEnterprise(t)
	for i, sender := range []string{"ward", "app@unlisted.invalid", e.push.address()} {
		e.expect(200, noticed(sender, "x"))
		record := e.Get(e.page(i + 1).ID)
		testenv.Contains(t, record.Events[0].Text, "responses have nowhere to go")
		testenv.Equal(t, "way back", record.Return, nil)
	}
}

func TestAnAccountGetsOnlyTheResponsesItAgreedTo(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) {
		e.pushes.ResponsesFrom, e.pushes.Networks = []string{"poll.example"}, networks("192.0.2.0/24")
	})
	bind := &wctp.BindDomainAlias{Alias: "alarms", DeliverTo: e.push.URL + "/other", SecurityCode: "c"}
	e.expect(410, bind)
	e.from = outside
	e.expect(200, bind)
	e.from = inside
	for _, to := range []string{pusher, e.push.address(), e.push.URL + "/x", "app@alarms", poller} {
		for _, from := range []wctp.Originator{{ID: "ward"}, {ID: "testuser", SecurityCode: "testpass"}} {
			page := noticed("", "forged")
			page.From, page.Control.SendResponsesTo = from, to
			e.expect(400, page)
		}
	}
	page := noticed(poller, "agreed")
	page.Control.SendResponsesTo = pusher
	e.expect(200, page)
	sent, _ := e.push.gets("QUEUED")
	testenv.Equal(t, "responseToMessageID", sent.Operation.(*wctp.StatusInfo).ResponseTo, "m-agreed")
	e.fetches(pollFor(0))
}

func TestOnlyTheCarrierReportsOnItsPages(t *testing.T) {
	e := newEnterprise(t)
	page := transient("777@other.example", "x")
	page.Control.NotifyDelivered = true
	query := e.send(page)
	sent, _ := e.carrier.gets("page x")
	status := &wctp.StatusInfo{ResponseHeader: answerTo(sent, ""), Notification: wctp.Delivered}
	for _, sender := range []string{"777@other.example", pusher} {
		status.From.ID = sender
		e.expect(402, status)
		e.expect(402, &wctp.MessageReply{ResponseHeader: status.ResponseHeader, Payload: wctp.Payload{Text: "forged"}})
	}
	e.hears(query)
	status.ResponseHeader = answerTo(sent, "carrier's own")
	e.expect(200, status)
	e.hears(query, "DELIVERED")
	status.ResponseTo = "1-unknown"
	e.expect(504, status)

	e.send(transient(device, "not the carrier's"))
	status.ResponseTo = e.page(1).Token
	e.expect(401, status)
	e.validate()
}

func TestAliases(t *testing.T) {
	e := newEnterprise(t)
	first, second := e.routed.URL+"/first", e.routed.URL+"/second"
	type bind = wctp.BindDomainAlias
	e.from = outside
	e.expect(401, &bind{Alias: "lab", DeliverTo: first, SecurityCode: "a"})
	e.from = inside
	for _, taken := range []string{"push.example", "testuser", "Tech", "carrier.example", "127.0.0.1"} {
		e.expect(409, &bind{Alias: taken, DeliverTo: first, SecurityCode: "a"})
	}
	for _, step := range []struct {
		code wctp.Code
		bind bind
	}{
		{400, bind{Alias: "lab", DeliverTo: "http://unlisted.invalid/", SecurityCode: "a"}},
		{400, bind{Alias: "l b", DeliverTo: first, SecurityCode: "a"}},
		{200, bind{Alias: "lab", DeliverTo: first, SecurityCode: "a"}},
		{200, bind{Alias: "lab", DeliverTo: first, SecurityCode: "a"}},
		{409, bind{Alias: "LAB", DeliverTo: first, SecurityCode: "b"}},
		{410, bind{Action: wctp.BindModify, Alias: "lab", DeliverTo: second, SecurityCode: "b"}},
		{410, bind{Action: wctp.BindModify, Alias: "lab", DeliverTo: e.push.URL, SecurityCode: "a"}},
		{410, bind{Action: wctp.BindChangeCode, Alias: "lab", SecurityCode: "b", NewSecurityCode: "b"}},
		{200, bind{Action: wctp.BindChangeCode, Alias: "lab", SecurityCode: "a", NewSecurityCode: "b"}},
		{410, bind{Action: wctp.BindDelete, Alias: "lab", SecurityCode: "a"}},
		{200, bind{Action: wctp.BindModify, Alias: "lab", DeliverTo: second, SecurityCode: "b"}},
		{200, bind{Alias: "5551001", DeliverTo: first, SecurityCode: "a"}},
	} {
		e.expect(step.code, &step.bind)
	}
	e.deviceSays("pageto:5551001 Still the pager's")
	e.shows(e.pager, "Still the pager's")

	e.restart()
	page := noticed("ward", "x")
	page.Control.SendResponsesTo = "results@lab"
	e.expect(200, page)
	_, path := e.routed.gets("QUEUED")
	testenv.Equal(t, "path", path, "/second")
	e.expect(200, &bind{Action: wctp.BindDelete, Alias: "lab", SecurityCode: "b"})
	e.expect(410, &bind{Action: wctp.BindDelete, Alias: "lab", SecurityCode: "b"})
	e.expect(400, page)
	e.validate()
}

func TestOmitDoctype(t *testing.T) {
	e := newEnterprise(t, func(e *enterprise) { e.polls.NoDoctype = true })
	e.fetches(pollFor(0))
	e.expect(200, submit("ward", "", device, "x"))
	has := func(i int) bool { return bytes.Contains(e.written[i], []byte("<!DOCTYPE")) }
	testenv.Equal(t, "DOCTYPEs", []bool{has(0), has(1)}, []bool{false, true})
}
