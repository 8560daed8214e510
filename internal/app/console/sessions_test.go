package console

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// dump returns the notes of a space, as text.
func (s *site) dump(space string) (text string) {
	s.t.Helper()
	notes, err := storage.Read(s.t.Context(), s.Store, func(v storage.View) ([]bridge.Note, error) { return v.Notes(space, "", 10_000) })
	testenv.NoError(s.t, err)
	for _, note := range notes {
		text += fmt.Sprintf("%s %s\n", note.Key, note.Value)
	}
	return text
}

// otherNode replaces the console with a new one on the same store.
func (s *site) otherNode(access staff.Access) {
	options := s.console.Options
	options.Access = access
	s.console = New(options)
}

func kim(role staff.Role, password bridge.Secret) staff.Access {
	return staff.Access{Users: []staff.User{{Name: "kim", Role: role, Password: password}}}
}

func TestSessionsHoldAcrossNodes(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.otherNode(kim(staff.Clerk, "first"))
		cookie := s.logIn("KIM", "first")
		s.otherNode(kim(staff.Clerk, "first"))
		testenv.Contains(t, s.ask(200, "GET /", "", cookie...).Body.String(), "<bdi>kim</bdi>")

		_, secret, _ := strings.Cut(cookie[1], ".")
		stored := s.dump("session")
		testenv.Contains(t, stored, `"user":"kim"`)
		testenv.Equal(t, "a secret is stored", strings.Contains(stored, secret) || strings.Contains(stored, "first"), false)
		key, _, _ := strings.Cut(stored, " ")
		s.ask(303, "GET /", "", "Cookie", sessionCookie+"="+key)

		s.otherNode(kim(staff.Clerk, "changed while stopped"))
		s.ask(303, "GET /", "", cookie...)
	})
}

func TestAReloadChangesWhoMayDoWhat(t *testing.T) {
	withSite(t, "", func(_ *testing.T, s *site) {
		s.ask(200, "GET /send", "")
		s.console.SetAccess(kim(staff.Clerk, "first"))
		s.ask(303, "GET /send", "")
		cookie := s.logIn("kim", "first")
		s.ask(200, "GET /send", "", cookie...)

		s.console.SetAccess(kim(staff.Auditor, "first"))
		s.ask(403, "GET /send", "", cookie...)
		s.ask(200, "GET /audit", "", cookie...)

		// A session that has ended stays so when the change is undone.
		for _, change := range []staff.Access{kim(staff.Auditor, "second"), {Password: "shared"}, {}} {
			s.console.SetAccess(change)
			s.ask(303, "GET /", "", cookie...)
			s.ask(401, "GET /metrics", "")
			s.console.SetAccess(kim(staff.Auditor, "first"))
			s.ask(303, "GET /", "", cookie...)
			cookie = s.logIn("kim", "first")
		}
	})
}

// A fullStore reads, and takes no writes while it is full.
type fullStore struct {
	bridge.Store
	full bool
}

func (s *fullStore) Update(ctx context.Context, change func(bridge.Tx) error) error {
	if s.full {
		return errors.New("database or disk is full (13)")
	}
	return s.Store.Update(ctx, change)
}

func TestWhatAnOperatorSeesWhenTheStoreCannotWrite(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		store := &fullStore{Store: s.Store}
		s.console.Store = store
		path, clerk := messagePath(s.Page("team", patient)), s.as(staff.Clerk)
		time.Sleep(6 * time.Minute) // so that the session is due to be renewed
		store.full = true

		overview := s.ask(200, "GET /", "", clerk...).Body.String()
		testenv.Contains(t, overview, `id="verdict"`, "Alarm #1", "The text of pages is not shown")
		refusal := s.ask(503, "GET "+path, "", clerk...).Body.String()
		testenv.Contains(t, refusal, "could not be put in the audit log: the store&#39;s disk is full")
		program := s.ask(503, "GET /api/messages", "", clerk...).Body.String()
		testenv.Equal(t, "text is shown", strings.Contains(overview+refusal+program, patient), false)
		s.ask(503, "POST "+path+"/acknowledge", "", clerk...)
		testenv.Equal(t, "acknowledged", s.Get(1).Alarm.By, "")

		testenv.Contains(t, s.ask(503, "POST /login", "user=clerk&password=clerk-password").Body.String(), "Your login is right", "disk is full")
		s.ask(200, "GET /api/status", "", "Authorization", "Bearer monitor-token")
		s.ask(200, "GET /metrics", "", "Authorization", "Bearer monitor-token")

		store.full = false
		testenv.Contains(t, s.ask(200, "GET /", "", clerk...).Body.String(), patient)
	})
}

func TestAnActionAfterTheSessionHasEndedIsSaidNotToBeDone(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		clerk := s.as(staff.Clerk)
		s.ask(303, "POST /logout", "", clerk...)
		login := s.ask(303, "POST /send", "recipient=nurse&text=Bed+4", append(clerk, "Referer", "http://localhost:8081/send")...).Header().Get("Location")
		testenv.Contains(t, s.ask(401, "GET "+login, "").Body.String(), "nothing was sent or changed", `name="next" value="/send"`)
		s.get(s.ask(303, "GET /send", "", clerk...).Header().Get("Location"))
	})
}
