package setting_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"90s": 90 * time.Second, "30d": 720 * time.Hour, "1d12h": 36 * time.Hour,
		"": 0, "30": 0, "0s": 0, "-1h": 0, "1.5d": 0, "99999999d": 0, "d": 0,
	} {
		var got setting.Duration
		if err := got.UnmarshalText([]byte(text)); time.Duration(got) != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v", text, time.Duration(got), err)
		}
	}
}

func TestASecretDoesNotPrint(t *testing.T) {
	account := struct{ Password setting.Secret }{Password: "hunter2"}
	encoded, err := json.Marshal(account)
	testenv.NoError(t, err)
	if shown := fmt.Sprintf("%v %+v %#v %s", account, account, account, encoded); strings.Contains(shown, "hunter2") {
		t.Error(shown)
	}
}
