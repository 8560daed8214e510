package signon

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestWhoAnIDTokenNames(t *testing.T) {
	roles := map[staff.Role][]string{staff.Clerk: {"ward"}}
	for _, c := range []struct {
		token, nameClaim, groupsClaim string
		want                          Person
	}{
		{token: `{"sub": "1", "email": "j@example.org", "preferred_username": "jane", "groups": ["x", "ward"]}`, want: Person{"jane", []string{"ward"}}},
		{token: `{"sub": "1", "email": "j@example.org", "groups": "ward"}`, want: Person{"j@example.org", []string{"ward"}}},
		{token: `{"sub": "1", "email": 7, "groups": {"ward": true}}`, want: Person{Name: "1"}},
		{token: `{"sub": "1", "email": "` + strings.Repeat("j", maxName+1) + `", "groups": ["Ward"]}`, want: Person{Name: "1"}},
		{token: `{"name": " Jane\n\u200bDoe", "roles": ["ward"]}`, nameClaim: "name", groupsClaim: "roles", want: Person{"Jane Doe", []string{"ward"}}},
		{token: `{"sub": "1", "groups": ["ward"]}`, nameClaim: "upn"},
	} {
		var all claims
		testenv.NoError(t, json.Unmarshal([]byte(c.token), &all))
		person, err := all.person(&staff.Provider{Roles: roles, NameClaim: c.nameClaim, GroupsClaim: c.groupsClaim})
		testenv.Equal(t, c.token, person, c.want)
		testenv.Equal(t, "refused", err != nil, c.want.Name == "")
	}
}
