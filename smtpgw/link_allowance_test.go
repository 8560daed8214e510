package smtpgw

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestLinkAllowanceRecovers(t *testing.T) {
	var allowance linkAllowance
	now := time.Now()
	for range linkAnswerBurst {
		allowance.spend("A@example.org", now)
	}
	testenv.Equal(t, "just before the gap", allowance.open("a@example.org", now.Add(linkAnswerGap-1)), false)
	testenv.Equal(t, "after the gap", allowance.open("a@example.org", now.Add(linkAnswerGap)), true)
	allowance.spend("b@example.org", now.Add(time.Hour))
	testenv.Equal(t, "addresses remembered", len(allowance.whole), 1)
}
