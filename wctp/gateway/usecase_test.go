package gateway_test

// The use cases of the specification's Appendix F, in version 1.0.

import (
	"net/http"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func useCase(t *testing.T, story func(*enterprise), adjust ...func(*enterprise)) {
	e := newEnterprise(t, adjust...)
	story(e)
	e.validate()
}

func TestUseCase01TransientClientToValidCustomer(t *testing.T) {
	useCase(t, func(e *enterprise) {
		query := e.send(transient("5551001@carrier.example", "Room 12"))
		testenv.Equal(t, "length of the tracking number", len(query.TrackingNumber), 16)
		e.shows(e.pager, "Room 12")
	})
}

func TestUseCase02TransientClientToInvalidCustomer(t *testing.T) {
	useCase(t, func(e *enterprise) {
		testenv.Equal(t, "code", ask[*wctp.SubmitClientResponse](e.site, transient("nobody@carrier.example", "Room 12")).Failure.Code, 403)
	})
}

func TestUseCase03StatusWithValidTrackingNumber(t *testing.T) {
	useCase(t, func(e *enterprise) {
		query := e.send((*wctp.SubmitClientMessage)(noticed("laptop", "Room 12")))
		e.page(1)
		e.hears(query, "QUEUED")
		e.deviceReports(bridge.Delivered)
		e.deviceReports(bridge.Read)
		e.hears(query, "QUEUED", "DELIVERED", "READ")
	})
}

func TestUseCase04StatusWithInvalidTrackingNumber(t *testing.T) {
	useCase(t, func(e *enterprise) {
		query := e.send(transient(device, "Room 12"))
		e.expect(504, &wctp.ClientQuery{SenderID: query.SenderID, RecipientID: device, TrackingNumber: "1"})
		e.expect(504, &wctp.ClientQuery{SenderID: "another", RecipientID: device, TrackingNumber: query.TrackingNumber})
		e.expect(504, &wctp.ClientQuery{SenderID: query.SenderID, RecipientID: "5551001", TrackingNumber: query.TrackingNumber})
	})
}

func TestUseCase05DeviceToValidDeviceOnAnotherNetwork(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.deviceSays("msg:777@other.example/chess Knight to f3")
		sent, _ := e.carrier.gets("page Knight to f3")
		testenv.Equal(t, "recipient", sent.Operation.(*wctp.SubmitRequest).To.ID, "777@other.example/chess")
		e.expect(200, &wctp.MessageReply{ResponseHeader: answerTo(sent, "carrier's own"), Payload: wctp.Payload{Text: "Pawn to d5"}})
		testenv.Contains(t, e.page(1).Body.Text, "Pawn to d5")
	})
}

func TestUseCase06DeviceToInvalidDeviceOnAnotherNetwork(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.carrier.answer(confirm(&wctp.Failure{Code: 403}))
		e.deviceSays("pageto:0@other.example Hi")
		testenv.Contains(t, e.page(1).Body.Text, "NOT delivered to 0@other.example", "403")
	})
}

func TestUseCase07DeviceToInvalidHost(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.routed.answer(http.NotFound)
		e.deviceSays("Pageto:" + e.routed.address() + " Hi")
		testenv.Contains(t, e.page(1).Body.Text, "NOT delivered", "host not found")
		e.deviceSays("Pageto:app@unlisted.invalid Hi")
		testenv.Contains(t, e.page(2).Body.Text, "NOT sent", "unlisted.invalid")
	})
}

func TestUseCase08HostToValidDevice(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.expect(200, submit(pusher, password, device+"@carrier.example", "Room 12"))
		e.shows(e.twoWay, "Room 12")
	})
}

func TestUseCase09HostToInvalidDevice(t *testing.T) {
	useCase(t, func(e *enterprise) {
		testenv.Equal(t, "code", ask[*wctp.Confirmation](e.site, submit(pusher, password, "999@carrier.example", "Room 12")).Failure.Code, 403)
	})
}

// askStock has the device put a question to the host with no account.
func (e *enterprise) askStock(address, wantPath string) {
	e.deviceSays("pageto:" + address + " Saline left?")
	sent, path := e.routed.gets("page Saline left?")
	request := sent.Operation.(*wctp.SubmitRequest)
	testenv.Equal(e.t, "path, sender and recipient", []string{path, request.From.ID, request.To.ID}, []string{wantPath, device + "@carrier.example", address})
	e.expect(200, &wctp.MessageReply{ResponseHeader: answerTo(sent, ""), Payload: wctp.Payload{Text: "40 bags"}})
	testenv.Contains(e.t, e.page(1).Body.Text, "40 bags")
}

func TestUseCase10DeviceToDefaultApplication(t *testing.T) {
	useCase(t, func(e *enterprise) { e.askStock(e.routed.address(), "/wctp") })
}

func TestUseCase11DeviceToSpecificApplication(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.expect(200, &wctp.BindDomainAlias{Alias: "stock_room", DeliverTo: e.routed.URL + "/bin/stock", SecurityCode: "c"})
		e.askStock("stock_room", "/bin/stock")
	})
}

// threeSenders runs a page and its reply for each kind of sender.
func threeSenders(t *testing.T, payload wctp.Payload, shown, reply bridge.Body, want string) {
	for name, sender := range map[string]string{"1 transient client": "", "2 non-polling host": pusher, "3 polling host": poller} {
		t.Run(name, func(t *testing.T) {
			useCase(t, func(e *enterprise) {
				page := submit(sender, password, device, "")
				page.Payload = payload
				var query *wctp.ClientQuery
				if sender == "" {
					page.From.ID = "laptop"
					query = e.send((*wctp.SubmitClientMessage)(page))
				} else {
					e.expect(200, page)
				}
				got := e.page(1).Body
				testenv.Contains(t, got.Text, shown.Text)
				testenv.Equal(t, "data", got.Data, shown.Data)
				e.deviceSends(reply)
				switch sender {
				case pusher:
					e.push.gets(want)
				case poller:
					e.fetches(pollFor(0, e.fetches(pollFor(0), want)...))
				default:
					e.hears(query, want)
				}
			})
		})
	}
}

func question() wctp.Payload {
	return wctp.Payload{Text: "Bed 4", Choices: []wctp.Choice{{Text: "Accept"}, {Text: "Busy"}}}
}

func TestUseCase12MultipleChoice(t *testing.T) {
	threeSenders(t, question(), bridge.Body{Text: "2 Busy"}, bridge.Body{Text: "2"}, "reply Busy")
}

func TestUseCase13Binary(t *testing.T) {
	out, back := []byte("\x00\xff<&\r\n"), []byte(" \x01\xfe ")
	threeSenders(t, wctp.Payload{Data: out}, bridge.Body{Data: out}, bridge.Body{Data: back}, "reply "+string(back))
	t.Run("4 wireless application", func(t *testing.T) {
		useCase(t, func(e *enterprise) {
			testenv.NoError(t, e.twoWay.Reporter().Submit(t.Context(), bridge.Submission{Message: bridge.Message{
				Origin: bridge.Origin{Sender: device}, Recipient: pusher, Body: bridge.Body{Data: out, DataType: "FLEXSuite"},
			}}))
			sent, _ := e.push.gets("page " + string(out))
			testenv.Equal(t, "FLEXSuite", sent.Operation.(*wctp.SubmitRequest).Payload.FLEXSuite, true)
			e.expect(200, &wctp.MessageReply{ResponseHeader: answerTo(sent, ""), Payload: wctp.Payload{Data: back, FLEXSuite: true}})
			testenv.Equal(t, "reply", e.page(1).Body, bridge.Body{Data: back, DataType: "FLEXSuite"})
		})
	})
}

func TestUseCase14AuthorizationCode(t *testing.T) {
	useCase(t, func(e *enterprise) {
		for _, recipient := range []string{"chief", "5559000"} {
			page := transient(recipient, "For "+recipient)
			page.To.AuthorizationCode = "1147"
			e.expect(404, page)
			page.To.AuthorizationCode = "4711"
			e.expect(200, page)
		}
		e.shows(e.pager, "For chief", "For 5559000")
	})
}

func TestUseCase15HostAsksForAllItsMessages(t *testing.T) {
	useCase(t, func(e *enterprise) {
		for _, text := range []string{"one", "two", "three"} {
			e.deviceSays("pageto:desk-" + text + "@poll.example " + text)
		}
		receipts := e.fetches(pollFor(2), "page one", "page two")
		receipts = e.fetches(pollFor(2, receipts...), "page three")
		testenv.Equal(t, "last answer", ask[*wctp.PollResponse](e.site, pollFor(2, receipts...)), &wctp.PollResponse{MinNextPoll: 5 * time.Minute})
	}, func(e *enterprise) { e.polls.PollInterval = 5 * time.Minute })
}

func TestUseCase16DeviceRepliesToHost(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.expect(200, submit(e.routed.address(), "", device, "Call"))
		e.page(1)
		e.deviceSays("In five")
		sent, _ := e.routed.gets("reply In five")
		testenv.Equal(t, "responseToMessageID", sent.Operation.(*wctp.MessageReply).ResponseTo, "m-Call")
	})
}

func TestUseCase17DeviceRepliesToTransientClient(t *testing.T) {
	useCase(t, func(e *enterprise) {
		query := e.send(transient(device, "Call"))
		e.page(1)
		e.hears(query)
		e.deviceSays("In five")
		e.hears(query, "reply In five")
	})
}

func TestUseCase18MultipleRepliesOnOneQuery(t *testing.T) {
	useCase(t, func(e *enterprise) {
		query := e.send(transient(device, "Call"))
		e.page(1)
		e.deviceSays("In five")
		e.deviceSays("Make it ten")
		e.hears(query, "reply In five", "reply Make it ten")
		e.hears(query, "reply In five", "reply Make it ten")
	})
}

func TestUseCase19RepliesDisabled(t *testing.T) {
	useCase(t, func(e *enterprise) {
		page := transient(device, "Lift 2 is out")
		page.Control.NoResponse = true
		query := e.send(page)
		e.page(1)
		e.deviceSays("Again?")
		e.hears(query)
	})
}

func TestUseCase20PollingForAllMessages(t *testing.T) {
	useCase(t, func(e *enterprise) {
		e.fetches(pollFor(2))
		page := submit(poller, password, device, "")
		page.Payload, page.Control.NotifyDelivered = question(), true
		e.expect(200, page)
		e.deviceReports(bridge.Delivered)
		e.deviceSays("1")
		e.deviceSays("pageto:" + poller + " Need a pump")
		receipts := e.fetches(pollFor(2), "DELIVERED", "reply Accept")
		receipts[1].Failure = &wctp.Failure{Code: 504}
		e.fetches(pollFor(2, e.fetches(pollFor(2, receipts...), "page Need a pump")...))
	})
}

func TestUseCase21LookupAndSubmit(t *testing.T) {
	useCase(t, func(e *enterprise) {
		page := submit(pusher, password, device, "Bed   4\n  HR 140")
		lookup := &wctp.LookupSubscriber{From: page.From, To: page.To, MessageID: "q", TransactionID: "t"}
		testenv.Equal(t, "failure", ask[*wctp.Confirmation](e.site, lookup).Failure, nil)
		sent, _ := e.push.gets("LookupResponse")
		testenv.Equal(t, "answer", sent.Operation.(*wctp.LookupResponse), &wctp.LookupResponse{
			From: wctp.Originator{ID: device, SecurityCode: "from the bridge"}, To: wctp.Recipient{ID: pusher},
			ResponseTo: "q", TransactionID: "t", MaxMessageLength: 100, SupportsChoices: true, CanRespond: true,
		})
		page.Control.Preformatted, page.Control.MessageID = true, "p"
		e.expect(200, page)
		e.shows(e.twoWay, "Bed   4\n  HR 140")
	})
}
