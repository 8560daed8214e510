package gateway_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// served runs a test against a gateway's own server, on a fake clock.
func served(t *testing.T, test func(*testing.T, *site, *testenv.Pipes)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s, pipes := newSite(t), testenv.NewPipes()
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- s.gateway.Serve(ctx, pipes) }()
		test(t, s, pipes)
		stop()
		testenv.NoError(t, <-done)
		time.Sleep(time.Minute) // for the handlers that were cut off
	})
}

func paddedPage(t *testing.T, text string, size int) string {
	document, err := (&wctp.Document{Operation: submit("ward", "", "5551001", text)}).Marshal()
	testenv.NoError(t, err)
	body := strings.Repeat(" ", max(0, size-len(document))) + strings.TrimSpace(string(document))
	return framed("1.1", body, len(body))
}

func sent(conn net.Conn, request string) net.Conn {
	go func() { _, _ = io.WriteString(conn, request) }()
	return conn
}

func answered(t *testing.T, conn net.Conn, code wctp.Code, after time.Duration) {
	t.Helper()
	start := time.Now()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	testenv.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.NoError(t, err)
	answer, err := wctp.Parse(body)
	testenv.NoError(t, err)
	testenv.Equal(t, "code", codeOf(answer), code)
	testenv.Equal(t, "wait", time.Since(start).Truncate(time.Second), after)
}

func TestLargeBodiesShareABudget(t *testing.T) {
	served(t, func(t *testing.T, s *site, pipes *testenv.Pipes) {
		large := paddedPage(t, "large", wctp.MaxDocumentSize)
		stall := func(from string) {
			for range 2 {
				sent(pipes.Dial(from), large[:20<<10])
			}
			synctest.Wait()
		}
		stall("10.9.0.1")
		answered(t, sent(pipes.Dial("10.9.0.1"), large), 604, 2*time.Second)
		answered(t, sent(pipes.Dial("10.9.0.2"), large), 200, 0)
		stall("10.9.0.2")
		stall("10.9.0.4")
		stall("10.9.0.5")
		answered(t, sent(pipes.Dial("10.9.0.3"), large[:20<<10]), 604, 2*time.Second)
		answered(t, sent(pipes.Dial("10.9.0.1"), paddedPage(t, "small", 16<<10)), 200, 0)
		time.Sleep(30 * time.Second)
		answered(t, sent(pipes.Dial("10.9.0.1"), paddedPage(t, "later", 1<<19)), 200, 0)
		answered(t, sent(pipes.Dial("10.9.0.1"), paddedPage(t, "huge", wctp.MaxDocumentSize+100)), 301, 0)
		_, body, _ := strings.Cut(large, "\r\n\r\n")
		stall("10.9.0.1")
		chunked := fmt.Sprintf("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n", len(body), body)
		answered(t, sent(pipes.Dial("10.9.0.1"), chunked), 604, 2*time.Second)
		answered(t, sent(pipes.Dial("10.9.0.2"), chunked), 200, 0) // as a repeat
		s.shows(s.pager, "large", "small", "later")
	})
}

func TestSendersThatHangDripOrDrop(t *testing.T) {
	served(t, func(t *testing.T, s *site, pipes *testenv.Pipes) {
		request := paddedPage(t, "Do not give insulin", 0)
		closes := func(conn net.Conn, within time.Duration) {
			t.Helper()
			testenv.NoError(t, conn.SetReadDeadline(time.Now().Add(within+time.Second)))
			_, err := io.Copy(io.Discard, conn)
			testenv.NoError(t, err)
		}
		for _, cut := range []int{0, 10, strings.Index(request, "<"), strings.Index(request, " give"), len(request) - 1} {
			conn := pipes.Dial("10.9.0.1")
			_, _ = io.WriteString(conn, request[:cut])
			conn.Close()
			closes(sent(pipes.Dial("10.9.0.1"), request[:cut]), 30*time.Second)

			conn = pipes.Dial("10.9.0.1")
			go func() {
				_, err := io.WriteString(conn, request[:cut])
				for i := cut; err == nil && i < len(request)-1; i++ {
					time.Sleep(3 * time.Second)
					_, err = io.WriteString(conn, request[i:i+1])
				}
			}()
			closes(conn, 30*time.Second)
		}
		idle := sent(pipes.Dial("10.9.0.1"), paddedPage(t, "whole", 0))
		answered(t, idle, 200, 0)
		closes(idle, 2*time.Minute)
		s.shows(s.pager, "whole")
	})
}

func TestLimitOnChoices(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for count, code := range map[int]wctp.Code{32: 200, 33: 400} {
		var choices strings.Builder
		for i := range count {
			choices.WriteString("<wctp-Choice>" + strconv.Itoa(i) + "</wctp-Choice>")
		}
		answer := s.request(http.MethodPost, []byte(`<wctp-Operation wctpVersion="1.1"><wctp-SubmitRequest><wctp-SubmitHeader>
			<wctp-Originator senderID="ward"/><wctp-Recipient recipientID="5551001"/></wctp-SubmitHeader><wctp-Payload><wctp-MCR>
			<wctp-MessageText>Bed?</wctp-MessageText>`+choices.String()+`</wctp-MCR></wctp-Payload></wctp-SubmitRequest></wctp-Operation>`))
		testenv.Equal(t, "code", codeOf(answer), code)
	}
}

func TestLimitOnAliases(t *testing.T) {
	e := newEnterprise(t)
	bind := func(n int) *wctp.BindDomainAlias {
		return &wctp.BindDomainAlias{Alias: "lab" + strconv.Itoa(n), DeliverTo: e.routed.URL, SecurityCode: "a"}
	}
	e.from = inside
	for n := range 100 {
		e.expect(200, bind(n))
	}
	e.expect(400, bind(100))
	e.from = "10.9.0.2:5000"
	e.expect(200, bind(100))
}
