package view_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

var now = time.Date(2026, 3, 8, 12, 0, 0, 0, time.UTC)

func TestMessageKeepsSecretsAndShowsWhoWasMissed(t *testing.T) {
	m := view.Message(&bridge.Record{
		Seed:    []byte("secret"),
		Message: bridge.Message{RelayCode: "secret"},
		Legs:    []bridge.Leg{{State: bridge.Sent}, {State: bridge.Failed}, {State: bridge.Failed, Retried: true}},
	})
	testenv.Equal(t, "state", m.State, bridge.Sent)
	testenv.Equal(t, "unreached", m.Unreached, 1)
	text, err := json.Marshal(m)
	testenv.NoError(t, err)
	if strings.Contains(string(text), "secret") || strings.Contains(string(text), "c2VjcmV0") {
		t.Errorf("a secret is in %s", text)
	}
}

func TestTimes(t *testing.T) {
	for text, ago := range map[string]time.Duration{
		"90m": 90 * time.Minute, "7d": 7 * 24 * time.Hour, "2026-03-08": 12 * time.Hour,
		"2026-03-08 11:30": 30 * time.Minute, "2026-03-08 11:59:59 UTC": time.Second, "2026-03-08T12:00:00+01:00": time.Hour,
	} {
		filter, err := view.Search{Since: text}.Filter(now)
		testenv.NoError(t, err)
		testenv.Equal(t, text, now.Sub(filter.Since), ago)
	}
}

func TestMistakesNameTheirField(t *testing.T) {
	for search, field := range map[view.Search]string{
		{State: "lost"}: "state", {Since: "3/8/26"}: "since", {Since: "-1h"}: "since", {Until: "9999-01-01"}: "until",
		{Since: "1h", Until: "2h"}: "until", {Before: "0"}: "before", {Limit: "1001"}: "limit",
	} {
		if _, err := search.Filter(now); err == nil || !strings.HasPrefix(err.Error(), field+": ") {
			t.Errorf("%+v: got %v, want a mistake in %s", search, err, field)
		}
	}
}

func FuzzSearch(f *testing.F) {
	f.Add("7d", "50")
	f.Add("2026-03-08 11:30", "")
	f.Fuzz(func(t *testing.T, since, limit string) {
		filter, err := view.Search{Since: since, Limit: limit}.Filter(now)
		storable := filter.Since.IsZero() || time.Unix(0, filter.Since.UnixNano()).Equal(filter.Since)
		if err == nil && (!storable || filter.Limit < 0 || filter.Limit > view.MaxLimit) {
			t.Errorf("accepted %+v", filter)
		}
	})
}
