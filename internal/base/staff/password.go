package staff

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

const (
	hashCost = 11
	// maxHashCost keeps one check to about a second.
	maxHashCost = 14
	hashLength  = 60
	// MaxPassword is the most bytes that bcrypt reads.
	MaxPassword = 72
	// restFactor is how many times as long as a hash took the next one waits, so
	// that hashing gets a quarter of one core at most.
	restFactor = 3
	maxWaiting = 16
)

// ErrBusy means that a password was not checked, since too many others wait.
var ErrBusy = errors.New("too many passwords are being checked")

// Hash returns a value for password_hash.
func Hash(password string) (string, error) {
	if password == "" || len(password) > MaxPassword {
		return "", fmt.Errorf("a password has from 1 to %d bytes", MaxPassword)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), hashCost)
	return string(hash), err
}

// CheckHash says what is wrong with a value of password_hash, without quoting it.
func CheckHash(hash setting.Secret) error {
	cost, err := bcrypt.Cost([]byte(hash))
	switch {
	case err != nil || len(hash) != hashLength:
		return errors.New("this is no bcrypt hash: make one with `pagerbridge password`")
	case cost > maxHashCost:
		return fmt.Errorf("its cost is %d, and the most is %d: make one with `pagerbridge password`", cost, maxHashCost)
	}
	return nil
}

// A Checker checks names and passwords. It computes one hash at a time, and rests
// after each, so that no number of logins takes the processor from paging.
type Checker struct {
	waiting, hashing chan struct{}
	// restUntil belongs to whoever has a place in hashing.
	restUntil time.Time
	compare   func(hash, password []byte) error

	mu sync.Mutex
	// proved holds a digest of the password that each hash was found to match, so
	// that a script which sends it with every request costs one hash in all.
	proved map[setting.Secret][sha256.Size]byte
}

// NewChecker returns a checker that has seen no password.
func NewChecker() *Checker {
	return &Checker{
		waiting: make(chan struct{}, maxWaiting), hashing: make(chan struct{}, 1),
		compare: bcrypt.CompareHashAndPassword, proved: map[setting.Secret][sha256.Size]byte{},
	}
}

// Check finds whose name and password these are. The operator's password is right
// under any name. The error is ErrBusy or that of the context.
func (c *Checker) Check(ctx context.Context, a Access, name, password string) (user User, right bool, err error) {
	user, _ = a.User(name)
	if user.Password.Matches(password) || c.remembers(user.PasswordHash, password) {
		return user, true, nil
	}
	if a.Password.Matches(password) {
		user, right = a.operator(true)
		return user, right, nil
	}
	if user.PasswordHash == "" {
		// Take as long as for a user with a hash, so that the time does not tell who exists.
		if i := slices.IndexFunc(a.Users, func(u User) bool { return u.PasswordHash != "" }); i >= 0 {
			_, err = c.matches(ctx, a.Users[i].PasswordHash, password)
		}
		return User{}, false, err
	}
	if right, err = c.matches(ctx, user.PasswordHash, password); !right {
		return User{}, false, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.proved[user.PasswordHash] = digest(user.PasswordHash, password)
	return user, true, nil
}

func digest(hash setting.Secret, password string) [sha256.Size]byte {
	return sha256.Sum256([]byte(string(hash) + password))
}

func (c *Checker) remembers(hash setting.Secret, password string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.proved[hash] == digest(hash, password)
}

func (c *Checker) matches(ctx context.Context, hash setting.Secret, password string) (bool, error) {
	if password == "" || len(password) > MaxPassword {
		return false, nil
	}
	select {
	case c.waiting <- struct{}{}:
		defer func() { <-c.waiting }()
	default:
		return false, ErrBusy
	}
	select {
	case c.hashing <- struct{}{}:
		defer func() { <-c.hashing }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	select {
	case <-time.After(time.Until(c.restUntil)):
	case <-ctx.Done():
		return false, ctx.Err()
	}
	start := time.Now()
	right := c.compare([]byte(hash), []byte(password)) == nil
	c.restUntil = time.Now().Add(restFactor * time.Since(start))
	return right, nil
}
