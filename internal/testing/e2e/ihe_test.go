package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// postRealAlert posts an alert manager's recorded request, whose senderID is its push URL.
func (s *server) postRealAlert(pushURL string) {
	t := s.t
	t.Helper()
	recorded, err := os.ReadFile(testenv.Shared(t, "samples", "ihe", "pcd06-connectathon-utf16.xml"))
	testenv.NoError(t, err)
	wide := func(text string) []byte {
		encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().Bytes([]byte(text))
		testenv.NoError(t, err)
		return encoded
	}
	before, after, found := bytes.Cut(recorded, wide("http://127.0.0.1:8737/Wctp"))
	testenv.Equal(t, "the recorded URL was found", found, true)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.url(), bytes.NewReader(bytes.Join([][]byte{before, after}, wide(pushURL))))
	testenv.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	testenv.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	testenv.NoError(t, err)
	testenv.Contains(t, string(answer), `successCode="200"`)
}

func TestARealAlertManagersRequestGetsItsReplyByPush(t *testing.T) {
	t.Parallel()
	var pushes inbox
	manager := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if document, err := wctp.Parse(body); err == nil {
			pushes.add(r.URL.Path, gist(document.Operation)+" "+string(body))
		}
		body, _ = (&wctp.Document{Operation: &wctp.Confirmation{}}).Marshal()
		_, _ = w.Write(body)
	}))
	defer manager.Close()
	pushURL, phones := manager.URL+"/Wctp", newSMSC(t)
	site := "domain = 'example.org'" + webInput + phones.link() + "[subscriber.test]\ndevices = ['sms:" + nursePhone + "']\n"
	pushLine := fmt.Sprintf("push = %q", pushURL)

	s := serve(t, writeConfig(t, "%s[account.'127.0.0.1']\nnetworks = ['127.0.0.1']\n%s\n", site, pushLine))
	s.postRealAlert(pushURL)
	phones.await(t, nursePhone+": Overdue: 3 - 108 - Bed A :PCD IHE Medium", "1 Accept")
	pushes.await(t, "/Wctp: QUEUED")
	pushes.await(t, "/Wctp: DELIVERED")
	phones.Text(nursePhone, "1")
	pushes.await(t, "/Wctp: reply Accept", `wctpVersion="wctp-dtd-v1r1"`,
		`responseToMessageID="1334f7d8-3c51-420e-8d5f-ace100fbff84:test@example.org~Capsule:CommonPath~system.CommonPath.CAS"`)
	s.terminate()

	s = serve(t, writeConfig(t, "%s", site))
	s.postRealAlert(pushURL)
	testenv.Contains(t, s.queue(0, "show", "1"), "responses have nowhere to go", `Add [account."127.0.0.1"]`, pushLine)
}
