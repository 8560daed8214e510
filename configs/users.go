package configs

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

const (
	maxUserName = 64
	// soundToken characters, if random, hold about 128 bits.
	soundToken = 22
	// defaultAuditRetention is six years, with their leap days.
	defaultAuditRetention = 2192 * 24 * time.Hour
)

func (l *loader) users(t table, operator bridge.Secret) []staff.User {
	access := staff.Access{Password: operator}
	for e := range l.entries("user", t) {
		user := staff.User{Name: e.name}
		l.table(e.key, e.table, &user)
		l.under(e.key, slices.Concat(checkUserName(user.Name, access), checkCredentials(user, access)))
		if user.Token != "" && len(user.Token) < soundToken {
			l.warnings = append(l.warnings, fmt.Sprintf("%s.token: a short token could be guessed: make one with `pagerbridge password --token`", e.key))
		}
		access.Users = append(access.Users, user)
	}
	return access.Users
}

func checkUserName(name string, others staff.Access) []bridge.Problem {
	unfit := func(r rune) bool { return r == ':' || !unicode.IsPrint(r) } // Basic ends a name at a colon
	switch other, taken := others.User(name); {
	case name == "" || len(name) > maxUserName || name != strings.TrimSpace(name) || strings.ContainsFunc(name, unfit):
		return []bridge.Problem{{Text: fmt.Sprintf("a name has 1 to %d bytes, no colon, and no space at either end", maxUserName)}}
	case strings.EqualFold(name, staff.Operator):
		return []bridge.Problem{{Text: "this name is kept for whoever gives the console's own password: choose another"}}
	case taken:
		return []bridge.Problem{{Text: fmt.Sprintf("user.%s has the same name, but for letter case", other.Name)}}
	}
	return nil
}

func checkCredentials(user staff.User, others staff.Access) (problems []bridge.Problem) {
	add := func(key, text string) { problems = append(problems, bridge.Problem{Key: key, Text: text}) }
	if user.Role == "" {
		add("role", "give one: monitor, clerk, auditor or admin")
	}
	switch {
	case user.Credential() == "" && user.Token == "":
		add("password", "give a password, a password_hash or a token")
	case user.Password != "" && user.PasswordHash != "":
		add("password_hash", "password is set too: keep one of them")
	case user.PasswordHash != "":
		if err := staff.CheckHash(user.PasswordHash); err != nil {
			add("password_hash", err.Error())
		}
	case user.Password != "" && staff.CheckHash(user.Password) == nil:
		add("password", "this is a hash: give it as password_hash")
	case others.Password.Matches(string(user.Password)):
		add("password", "this is the console's own password, which makes anybody an admin: choose another")
	}
	if other, taken := others.ByToken(string(user.Token)); taken {
		add("token", other.Name+" has the same one: give each their own")
	}
	return problems
}
