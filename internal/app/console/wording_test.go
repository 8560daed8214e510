package console

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestSpoken(t *testing.T) {
	for text, want := range map[string]string{
		"1m0s": "1 min", "within 1m30s.": "within 1 min 30 s.", "waited 2h0m0s, with t3 at 1.5s": "waited 2 h, with t3 at 1.5s",
		"paging 4s": "paging 4s", "9999999999h0m0s": "9999999999h0m0s",
	} {
		testenv.Equal(t, text, spoken(text), want)
	}
}

func TestOnlyTheBridgesWordsAreRespelled(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		testenv.Contains(t, s.get("/directory?name=team"), "after 1 min<")
		testenv.Contains(t, s.get(messagePath(s.Page("nurse", "Down 2m4s"))), `dir="auto">Down 2m4s<`, "<pre>Down 2m4s<", "<strong>Received<")
	})
}

func TestLinkName(t *testing.T) {
	for name, want := range map[string]string{"sms:1202": "sms:1202", "@account:lab": "lab", "@url:https://a.example/": "https://a.example/"} {
		testenv.Equal(t, name, linkName(name), want)
	}
}
