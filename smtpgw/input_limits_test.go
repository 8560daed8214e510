package smtpgw

import (
	"encoding/base64"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestInputShutsOutAGuesserForAWhile(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		logIn := func(password string, code int) *inputClient {
			c := r.hello("192.0.2.1")
			c.say("AUTH PLAIN "+base64.StdEncoding.EncodeToString([]byte("\x00ward\x00"+password)), code)
			return c
		}
		earlier := logIn("secret", 235)
		for i := range 10 {
			logIn(strconv.Itoa(i), 535)
		}
		logIn("secret", 454)
		earlier.envelope("nurse@ward.test")
		earlier.say("RCPT TO:<ann@pager.test>", 451)
		time.Sleep(5 * time.Minute)
		logIn("secret", 235)
	})
}

func TestInputLongCommands(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello("10.0.0.1")
		c.envelope("nurse@ward.test")
		c.say("RCPT TO:<ann+"+strings.Repeat("x", email.MaxAddress)+"@pager.test>", 501)
		c.write(strings.Repeat("x", 2*inputMaxCommand))
		said, err := io.ReadAll(c.conn)
		testenv.NoError(t, err)
		testenv.Contains(t, string(said), "500 5.4.0 Too long line")
	})
}

func TestInputStalledMailsLeaveRoomForOthers(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		filler := "\r\n" + strings.Repeat(" ", inputTinyMail+1024)
		for range inputSmallMails {
			c := r.hello("10.0.0.1")
			c.begin()
			c.write(filler)
		}
		synctest.Wait()
		start := time.Now()
		r.hello("10.0.0.1").page("Subject: Tiny\n", 250)
		r.hello("10.0.0.2").page("Subject: Small\n"+filler, 250)
		testenv.Equal(t, "wait", time.Since(start).Truncate(time.Second), 0)
		time.Sleep(inputMailTime)
		r.paged("Tiny", "Small")
	})
}

func TestInputSendersThatHangOrDrop(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		const dialogue = "EHLO a.test\r\nMAIL FROM:<a@ward.test>\r\nRCPT TO:<ann@pager.test>\r\nDATA\r\nSubject: Do not give\r\n\r\n.\r\n"
		for cut := range len(dialogue) {
			for _, drops := range []bool{true, false} {
				c := r.dial("10.0.0.1")
				c.write(dialogue[:cut])
				if drops {
					time.AfterFunc(time.Second, func() { c.conn.Close() })
				}
				start := time.Now()
				_, _ = io.Copy(io.Discard, c.conn)
				if held := time.Since(start); held > inputIdle {
					t.Fatalf("held for %s after %q", held, dialogue[:cut])
				}
			}
		}
		r.paged()
	})
}
