package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// forwardTo gives a URL to a bridge that has yet to start and choose its port.
func forwardTo(t *testing.T) (address string, started func(*server)) {
	var target atomic.Pointer[url.URL]
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := target.Load(); to != nil {
			httputil.NewSingleHostReverseProxy(to).ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(front.Close)
	return front.URL, func(s *server) { target.Store(&url.URL{Scheme: "http", Host: s.address("web")}) }
}

// wctpLink routes everything to a carrier, where the bridge is the account "peer".
func wctpLink(address, keys string) string {
	return fmt.Sprintf("[[route]]\nmatch = '*'\nlinks = ['next']\n[link.next]\ntype = 'wctp'\nurl = %q\nversion = '1.3'\nsender = 'peer'\npassword = 'up'\n%s\n", address, keys)
}

const (
	pollsCarrier  = "poll = true\npoll_interval = '50ms'"
	pollingPeer   = "[account.peer]\npassword = 'up'\npoll = true\n"
	carrierPushes = "account = 'carrier'\n[account.carrier]\npassword = 'down'"
)

func TestAChainOfTwoBridges(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"poll", "push"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			var page atomic.Pointer[wctp.SubmitRequest]
			carrier := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				if document, err := wctp.Parse(body); err == nil {
					page.Store(document.Operation.(*wctp.SubmitRequest))
				}
				body, _ = (&wctp.Document{Operation: &wctp.Confirmation{}}).Marshal()
				_, _ = w.Write(body)
			}))
			defer carrier.Close()
			firstURL, started := forwardTo(t)
			hears, peer := pollsCarrier, pollingPeer
			if way == "push" {
				hears, peer = carrierPushes, fmt.Sprintf("[account.peer]\npassword = 'up'\npush = %q\npush_password = 'down'\n", firstURL)
			}
			second := serve(t, writeConfig(t, webInput+"%s%s", peer, wctpLink(carrier.URL, carrierPushes)))
			first := serve(t, writeConfig(t, webInput+"%s", wctpLink(second.url(), hears)))
			started(first)

			payload := wctp.Payload{Text: "Bed 4: 38.9 °C", Choices: []wctp.Choice{{Text: "Accept", Reply: "A"}, {Text: "Busy", Reply: "B"}}}
			query := first.submit(&wctp.SubmitClientMessage{
				To: wctp.Recipient{ID: "777"}, Control: wctp.Control{NotifyDelivered: true, NotifyRead: true, Priority: wctp.PriorityHigh}, Payload: payload,
			})
			testenv.Eventually(t, "the page", func() bool { return page.Load() != nil })
			testenv.Equal(t, "payload", page.Load().Payload, payload)
			testenv.Equal(t, "priority", page.Load().Control.Priority, wctp.PriorityHigh)
			first.hears(query)

			header := wctp.ResponseHeader{
				ResponseTo: page.Load().Control.MessageID, From: wctp.Originator{ID: "777", SecurityCode: "down"},
				To: wctp.Recipient{ID: "peer"}, Control: wctp.Control{MessageID: "r"},
			}
			testenv.NoError(t, second.client().Send(t.Context(), &wctp.StatusInfo{ResponseHeader: header, Notification: wctp.Delivered}))
			first.hears(query, "DELIVERED")
			testenv.NoError(t, second.client().Send(t.Context(), &wctp.MessageReply{ResponseHeader: header, IsChoice: true, Payload: wctp.Payload{Text: "B"}}))
			first.hears(query, "DELIVERED", "READ", "reply B")
		})
	}
}

func TestTwoBridgesRoutedAtEachOtherStop(t *testing.T) {
	t.Parallel()
	firstURL, started := forwardTo(t)
	second := serve(t, writeConfig(t, webInput+pollingPeer+"%s", wctpLink(firstURL, pollsCarrier)))
	first := serve(t, writeConfig(t, webInput+pollingPeer+"%s", wctpLink(second.url(), pollsCarrier)))
	started(first)
	first.hears(first.page("777", "Round and round"), "failure 403")
	first.await("form a loop")
}

func TestHTTPSInput(t *testing.T) {
	t.Parallel()
	term := newTerminal(t)
	cert, key := testenv.Certificate(t)
	address := "https://" + serve(t, writeConfig(t, webInput+"tls_cert = %q\ntls_key = %q\n%s", cert, key, term.link())).address("web")
	testenv.Contains(t, command(t, 1, "send", "--url", address, "5551001", "Untrusted"), "certificate")
	command(t, 0, "send", "--url", address, "--ca-file", cert, "5551001", "Room 12")
	term.await(t, "Room 12")
	testenv.Equal(t, "pages", term.all(), []string{"5551001: Room 12"})
}
