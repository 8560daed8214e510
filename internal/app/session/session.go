// Package session keeps the console's sessions in the store, so that they hold on
// every node and across restarts. The store has only a hash of each one's token.
package session

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	space = "session"
	// Idle is how long a session lasts unused. One that came by single sign-on
	// lasts that long in all, since only the provider knows who has left.
	Idle = 12 * time.Hour
	// renewAfter spares the store a write for each request.
	renewAfter = 5 * time.Minute
	renewTime  = time.Second
	// maxPerUser is generous, since all who share the operator's password are one user.
	maxPerUser = 200
	maxSwept   = 100_000
	endBatch   = 256
)

// ErrEnded is the error for a token whose session has ended, or never was.
var ErrEnded = errors.New("the session has ended")

// A Token is what the browser keeps: a tag of the user, a dot, and a secret.
type Token string

func tagOf(user string) string {
	digest := sha256.Sum256([]byte(strings.ToLower(user)))
	return fmt.Sprintf("%x.", digest[:8])
}

// key starts with the tag, so that one user's sessions stand together.
func (t Token) key() string {
	tag, _, _ := strings.Cut(string(t), ".")
	return fmt.Sprintf("%s.%x", page.Storable(tag), sha256.Sum256([]byte(t)))
}

// seal is keyed by the token, so the store alone is no help in guessing the credential.
func (t Token) seal(credential setting.Secret) []byte {
	mac := hmac.New(sha256.New, []byte(t))
	mac.Write([]byte(credential))
	return mac.Sum(nil)
}

// A Session is a browser that has logged in.
type Session struct {
	User string `json:"user"`
	// Groups are set only for single sign-on. They are those that had a role.
	Groups []string  `json:"groups,omitempty"`
	Seal   []byte    `json:"seal"`
	Used   time.Time `json:"used"`
}

// SignedOn reports whether the session came by single sign-on.
func (s Session) SignedOn() bool { return len(s.Groups) > 0 }

// RestsOn reports whether the session was started with this credential.
func (s Session) RestsOn(t Token, credential setting.Secret) bool {
	return hmac.Equal(s.Seal, t.seal(credential))
}

func (s Session) over(now time.Time) bool { return now.Sub(s.Used) > Idle }

// decode takes a damaged note for a session that is long over.
func decode(note page.Note) (s Session) {
	if json.Unmarshal(note.Value, &s) != nil {
		return Session{}
	}
	return s
}

// Start commits a session. It makes room by ending the user's least recently used.
func Start(ctx context.Context, store storage.Store, s Session, credential setting.Secret) (Token, error) {
	token := Token(tagOf(s.User) + rand.Text())
	s.Seal = token.seal(credential)
	return token, store.Update(ctx, func(tx storage.Tx) error {
		others, err := tx.Notes(space, tagOf(s.User), maxPerUser)
		if err != nil {
			return err
		}
		if len(others) == maxPerUser {
			stalest := slices.MinFunc(others, func(a, b page.Note) int { return decode(a).Used.Compare(decode(b).Used) })
			if err := remove(tx, stalest.Key); err != nil {
				return err
			}
		}
		s.Used = tx.Now()
		return storage.KeepJSON(tx, space, token.key(), s)
	})
}

// Resume returns a live session, and keeps it so. It needs a store that reads,
// but not one that writes.
func Resume(ctx context.Context, store storage.Store, t Token) (Session, error) {
	var due bool
	s, err := storage.Read(ctx, store, func(v storage.View) (Session, error) {
		s, err := read(v, t)
		due = !s.SignedOn() && v.Now().Sub(s.Used) > renewAfter
		return s, err
	})
	if err == nil && due {
		_ = renew(ctx, store, t) // the next request tries again
	}
	return s, err
}

func read(v storage.View, t Token) (Session, error) {
	note, err := v.Note(space, t.key())
	s := decode(note)
	if errors.Is(err, page.ErrNotFound) || err == nil && s.over(v.Now()) {
		return Session{}, ErrEnded
	}
	return s, err
}

func renew(ctx context.Context, store storage.Store, t Token) error {
	ctx, cancel := context.WithTimeout(ctx, renewTime)
	defer cancel()
	return store.Update(ctx, func(tx storage.Tx) error {
		if err := tx.Lock(space); err != nil { // or this could bring back a session that is being ended
			return err
		}
		s, err := read(tx, t)
		if err != nil {
			return err
		}
		s.Used = tx.Now()
		return storage.KeepJSON(tx, space, t.key(), s)
	})
}

func remove(tx storage.Tx, keys ...string) error {
	err := tx.Lock(space)
	for _, key := range keys {
		if err == nil {
			err = tx.DeleteNote(space, key)
		}
	}
	return err
}

// End ends one session.
func End(ctx context.Context, store storage.Store, t Token) error {
	return store.Update(ctx, func(tx storage.Tx) error { return remove(tx, t.key()) })
}

// Sweep removes the sessions that are over, and those that a function picks.
func Sweep(ctx context.Context, store storage.Store, ends func(Session) bool) error {
	keys, err := storage.Read(ctx, store, func(v storage.View) (keys []string, err error) {
		notes, err := v.Notes(space, "", maxSwept)
		now := v.Now()
		for _, note := range notes {
			if s := decode(note); s.over(now) || ends(s) {
				keys = append(keys, note.Key)
			}
		}
		return keys, err
	})
	for batch := range slices.Chunk(keys, endBatch) {
		if err == nil {
			err = store.Update(ctx, func(tx storage.Tx) error { return remove(tx, batch...) })
		}
	}
	return err
}
