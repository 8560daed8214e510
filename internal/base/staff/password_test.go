package staff

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func cheapHash(t *testing.T, password string) setting.Secret {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	testenv.NoError(t, err)
	return setting.Secret(hash)
}

func TestWhosePasswordItIs(t *testing.T) {
	longest := strings.Repeat("x", MaxPassword)
	access := Access{Password: "shared", Users: []User{
		{Name: "Kim", PasswordHash: cheapHash(t, "kim's")}, {Name: "lee", Password: "lee's"},
		{Name: "script", Token: "token"}, {Name: "long", PasswordHash: cheapHash(t, longest)},
	}}
	checker := NewChecker()
	for _, c := range []struct{ name, password, want string }{
		{"kim", "kim's", "Kim"}, {"KIM", "kim's", "Kim"}, {"lee", "lee's", "lee"},
		{"kim", "shared", Operator}, {"", "shared", Operator}, {"anybody", "shared", Operator},
		{"kim", "lee's", ""}, {"lee", "kim's", ""}, {"nobody", "kim's", ""}, {"kim", string(access.Users[0].PasswordHash), ""},
		{"script", "", ""}, {"script", "token", ""}, {"", "", ""},
		{"long", longest, "long"}, {"long", longest + "x", ""},
	} {
		user, right, err := checker.Check(t.Context(), access, c.name, c.password)
		testenv.NoError(t, err)
		testenv.Equal(t, c.name+":"+c.password, fmt.Sprint(user.Name, right), fmt.Sprint(c.want, c.want != ""))
	}
}

func TestAFloodOfLoginsGetsAQuarterOfOneCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const each = 100 * time.Millisecond
		access := Access{Users: []User{{Name: "kim", PasswordHash: cheapHash(t, "right")}}}
		checker := NewChecker()
		check := func(password string) (bool, error) {
			_, right, err := checker.Check(t.Context(), access, "kim", password)
			return right, err
		}
		_, err := check("right")
		testenv.NoError(t, err)

		var hashed, busy atomic.Int32
		checker.compare = func(_, _ []byte) error {
			hashed.Add(1)
			time.Sleep(each)
			return bcrypt.ErrMismatchedHashAndPassword
		}
		start := time.Now()
		var flood sync.WaitGroup
		for range 100 {
			flood.Go(func() {
				if _, err := check("wrong"); errors.Is(err, ErrBusy) {
					busy.Add(1)
				}
			})
		}
		synctest.Wait()
		right, _ := check("right")
		testenv.Equal(t, "a known password passes at once", right && time.Since(start) == 0, true)
		flood.Wait()
		testenv.Equal(t, "hashed and turned away", []int32{hashed.Load(), busy.Load()}, []int32{maxWaiting, 100 - maxWaiting})
		testenv.Equal(t, "time taken", time.Since(start), maxWaiting*each+(maxWaiting-1)*restFactor*each)
	})
}

func TestCheckHash(t *testing.T) {
	sound := string(cheapHash(t, "x"))
	for hash, ok := range map[string]bool{
		sound: true, strings.Replace(sound, "$2a$", "$2y$", 1): true,
		strings.Replace(sound, "$04$", "$20$", 1): false, sound[:hashLength-1]: false, "plain words": false,
	} {
		testenv.Equal(t, hash, CheckHash(setting.Secret(hash)) == nil, ok)
	}
}
