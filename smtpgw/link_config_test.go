package smtpgw

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestLinkNeedsTLSBeyondLoopback(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:25": linkNoTLS, "[::1]:25": linkNoTLS, "localhost:25": linkNoTLS,
		"10.1.0.7:25": linkStartTLS, "localhost.example.org:25": linkStartTLS,
	} {
		testenv.Equal(t, address, LinkConfig{Address: address}.security(), want)
	}
}
