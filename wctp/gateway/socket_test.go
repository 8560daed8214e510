package gateway_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// raw writes bytes to the gateway over a real connection, and reads the answer.
func (s *site) raw(request string) *wctp.Document {
	s.t.Helper()
	server := httptest.NewServer(s.gateway)
	defer server.Close()
	conn, err := new(net.Dialer).DialContext(s.t.Context(), "tcp", server.Listener.Addr().String())
	testenv.NoError(s.t, err)
	defer conn.Close()
	testenv.NoError(s.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(conn, request)
	testenv.NoError(s.t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	testenv.NoError(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.NoError(s.t, err)
	testenv.Equal(s.t, "status and length", []int{response.StatusCode, int(response.ContentLength)}, []int{200, len(body)})
	s.keep(body)
	answer, err := wctp.Parse(body)
	testenv.NoError(s.t, err)
	return answer
}

func framed(version, body string, length int) string {
	return fmt.Sprintf("POST /WCTP HTTP/%s\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", version, length, body)
}

func TestPublicClients(t *testing.T) {
	t.Parallel()
	tests := map[string]struct {
		kind wctp.Kind
		code wctp.Code
		page string
	}{
		"epagemd-submit.http":          {wctp.KindConfirmation, 200, "Room 12 call"},
		"opennotification-lookup.http": {wctp.KindLookupResponse, 200, ""},
		"opennotification-mcr.http":    {wctp.KindSubmitClientResponse, 200, "Room 12 call (Accept / Reject)"},
		"opennotification-query.http":  {wctp.KindClientQueryResponse, 504, ""},
		"php-wctp-client.xml":          {wctp.KindSubmitClientResponse, 200, "Room 12 call"},
		"php-wctp-lookup.xml":          {wctp.KindConfirmation, 402, ""}, // it names an account, with no password
		"php-wctp-returntosvc.xml":     {wctp.KindConfirmation, 200, ""},
		"php-wctp-submit-options.xml":  {wctp.KindConfirmation, 200, "Room 12 call"},
		"transient-client-submit.http": {wctp.KindSubmitClientResponse, 200, "BP < 90 & falling"},
	}
	folder := testenv.Shared(t, "samples", "wctp")
	files, err := os.ReadDir(folder)
	testenv.NoError(t, err)
	testenv.Equal(t, "samples", len(files), len(tests))
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			sample, err := os.ReadFile(filepath.Join(folder, name))
			testenv.NoError(t, err)
			// A recorded deadline has passed.
			request := regexp.MustCompile(`deliveryBefore="\d{4}`).ReplaceAllString(string(sample), `deliveryBefore="2100`)
			if filepath.Ext(name) == ".xml" {
				request = framed("1.1", request, len(request))
			}
			answer := s.raw(request)
			testenv.Equal(t, "answer", answer.Operation.Kind(), test.kind)
			testenv.Equal(t, "code", codeOf(answer), test.code)
			if test.page != "" {
				s.shows(s.pager, test.page)
			}
			s.validate()
		})
	}
}

func TestContentLengthCountedInCharacters(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	var want []string
	for _, version := range []string{"1.0", "1.1"} {
		for _, text := range []string{"é", "éè", strings.Repeat("é", 40), strings.Repeat("é", 90), strings.Repeat("病", 90)} {
			want = append(want, version+text)
			document, err := (&wctp.Document{Operation: submit("testuser", "testpass", "1234000", version+text)}).Marshal()
			testenv.NoError(t, err)
			body := strings.TrimSpace(string(document))
			testenv.Equal(t, "code", codeOf(s.raw(framed(version, body, utf8.RuneCountInString(body)))), 200)
		}
	}
	s.shows(s.twoWay, want...)
}

func TestTimesAndEncodingsOnTheWire(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	post := func(control, payload string) wctp.Code {
		return codeOf(s.request(http.MethodPost, fmt.Appendf(nil, `<wctp-Operation wctpVersion="1.0"><wctp-SubmitRequest><wctp-SubmitHeader>
			<wctp-Originator senderID="ward"/><wctp-MessageControl %s/><wctp-Recipient recipientID="1234000"/>
			</wctp-SubmitHeader><wctp-Payload>%s</wctp-Payload></wctp-SubmitRequest></wctp-Operation>`, control, payload)))
	}
	testenv.Equal(t, "codes", []wctp.Code{
		post(`deliveryBefore="2100-01-01T24:00:00"`, `<wctp-TransparentData>a&#xD1;&#x85;&#13;</wctp-TransparentData>`),
		post(`deliveryBefore="2100-01-01T12:00:00,25"`, `<wctp-TransparentData encoding="base64">AP8=</wctp-TransparentData>`),
		post("", `<wctp-TransparentData>é&#x416;</wctp-TransparentData>`),
		post(`deliveryBefore="2100-02-31T12:00:00"`, `<wctp-Alphanumeric>x</wctp-Alphanumeric>`),
	}, []wctp.Code{200, 200, 200, 405})
	testenv.Equal(t, "bytes", [][]byte{s.page(1).Body.Data, s.page(2).Body.Data, s.page(3).Body.Data}, [][]byte{{'a', 0xd1, 0x85, '\r'}, {0, 0xff}, []byte("éЖ")})
	testenv.Equal(t, "deadline", s.page(1).Deadline, time.Date(2100, 1, 2, 0, 0, 0, 0, time.UTC))
}
