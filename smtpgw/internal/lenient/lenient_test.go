package lenient

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

type script struct {
	net.Conn
	from io.Reader
}

func (s script) Read(p []byte) (int, error) { return s.from.Read(p) }

func TestRepairs(t *testing.T) {
	for sent, want := range map[string]string{
		"rcpt  to : 555 \n":              "rcpt to:<555@device.invalid>\r\n",
		"MAIL FROM:a@b AUTH=<>\r\n":      "HELO device.invalid\r\nMAIL FROM:<a@b> AUTH=<>\r\n",
		"HELO\nMAIL FROM:<ups@>SIZE=9\n": "HELO device.invalid\r\nMAIL FROM:<ups@device.invalid> SIZE=9\r\n",
		"BDAT 5\nHELO\nQUIT \n":          "BDAT 5\r\nHELO\nQUIT\r\n",
	} {
		got, err := io.ReadAll(Wrap(script{from: strings.NewReader(sent)}, 100))
		testenv.NoError(t, err)
		testenv.Equal(t, sent, string(got), want)
	}
}

func FuzzCommands(f *testing.F) {
	f.Add("HELO\nMAIL FROM:UPS <<a>> SIZE=1\r\r\nRCPT TO:5\nDATA \n")
	f.Fuzz(func(t *testing.T, sent string) {
		got, _ := io.ReadAll(Wrap(script{from: strings.NewReader(sent)}, 100))
		chunked := strings.Contains(strings.ToUpper(sent), "BDAT")
		if !chunked && strings.Count(string(got), "\n") != strings.Count(string(got), "\r\n") {
			t.Errorf("a bare LF is left in %q", got)
		}
	})
}
