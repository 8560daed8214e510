package smtpgw

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func inputBase64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func TestInputG1OurOwnFaultsAreTemporary(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope("nurse@ward.test", "ann@pager.test")
		r.Crash()
		testenv.Equal(t, "reply", c.data("Bed 4", 451), "4.3.0 the bridge cannot use its store just now: try again")
	})
}

func TestInputG2M15LongLines(t *testing.T) {
	for _, lenient := range []bool{false, true} {
		t.Run(fmt.Sprint("lenient=", lenient), func(t *testing.T) {
			withInput(t, InputConfig{Lenient: lenient}, func(t *testing.T, r *inputRig) {
				c, long := r.hello(inputInside), strings.Repeat("x", 50_000)
				c.page("X-Long: "+long+"\n\n"+long, 250)
				testenv.Contains(t, c.page(strings.Repeat(long, 6), 552), "a line has at most")
				r.paged(long)
			})
		})
	}
}

func TestInputG3M8M9OddLineEnds(t *testing.T) {
	for name, mail := range map[string]string{
		"LF.LF":   "Subject: UPS\n\non battery\n.\n",
		"LF.CRLF": "Subject: UPS\n\non battery\n.\r\n",
		"CRCRLF":  "Subject: UPS\r\r\n\r\r\non battery\r\r\n.\r\n",
	} {
		t.Run("lenient "+name, func(t *testing.T) {
			withInput(t, InputConfig{Lenient: true}, func(_ *testing.T, r *inputRig) {
				c := r.hello(inputInside)
				c.begin()
				c.write(mail)
				c.expect(250)
				r.paged("UPS on battery")
			})
		})
		t.Run("strict "+name, func(t *testing.T) {
			withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
				c, start := r.hello(inputInside), time.Now()
				c.begin()
				c.write(mail + "MAIL FROM:<a@ward.test>\r\nRCPT TO:<ann@pager.test>\r\nDATA\r\nsecond\r\n")
				c.expect(451)
				testenv.Equal(t, "wait", time.Since(start), time.Minute)
				c.expect(421)
				c.expectClosed()
				r.paged()
			})
		})
	}
}

func TestInputM9BareLineFeedsInsideAMail(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.begin()
		c.say("one\n.\nQUIT\ntwo\r\n.", 250)
		r.paged("one . QUIT two")
	})
}

func TestInputG4SlowButSteadySender(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c, line := r.hello(inputInside), strings.Repeat("x", 600)
		c.begin()
		for range 12 {
			c.write(line + "\r\n")
			time.Sleep(40 * time.Second)
		}
		c.say(".", 250)
		r.paged(strings.TrimSpace(strings.Repeat(line+" ", 12)))
	})
}

func TestInputG5M10SloppyCommands(t *testing.T) {
	withInput(t, InputConfig{Lenient: true}, func(_ *testing.T, r *inputRig) {
		for _, hello := range []string{"HELO", "HELO ", "ehlo", ""} {
			c := r.dial(inputInside)
			if hello != "" {
				c.say(hello, 250)
			}
			c.envelope("ups@ward.test", "ann@pager.test")
			c.say("DATA ", 354)
			c.say("HELO\r\n.", 250)
			c.say("QUIT ", 221)
		}
		r.paged("HELO", "HELO", "HELO", "HELO")
		r.dial(inputOutside).say("HELO ups", 554)
	})
}

func TestInputG6SloppyAddresses(t *testing.T) {
	withInput(t, InputConfig{Lenient: true}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		for i, test := range [][2]string{
			{"<root>", "root@device.invalid"}, {"UPS 2 <a@ward.test>", "a@ward.test"},
			{"<<a@ward.test>>", "a@ward.test"}, {"< a@ward.test > BODY=7BIT", "a@ward.test"}, {"", ""},
		} {
			c.say("MAIL FROM:"+test[0], 250)
			c.say("RCPT TO:<5551234@elsewhere.test>", 550)
			c.say("RCPT TO:<5551234>", 250)
			c.data("Bed 4", 250)
			synctest.Wait()
			page := r.pager.Taken()[i]
			testenv.Equal(t, "sender and address", []string{page.Message.Origin.Sender, page.Address}, []string{test[1], "5551234"})
		}
	})
}

func TestInputG7QuotedLocalParts(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope(`"ward:4"@ward.test`, `"id:555"@pager.test`)
		c.say("RCPT TO:<id:555@pager.test>", 501)
		c.say(`RCPT TO:<"555@elsewhere.test"@pager.test>`, 550)
		c.data("Bed 4", 250)
		r.paged("Bed 4")
		page := r.pager.Taken()[0]
		testenv.Equal(t, "addresses", []string{page.Address, page.Message.ReturnTo.Address}, []string{"id:555", `"ward:4"@ward.test`})
	})
}

func TestInputG8M12Login(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		c := r.dial(inputOutside)
		testenv.Contains(t, c.say("EHLO x", 250), "AUTH PLAIN LOGIN")
		testenv.Equal(t, "challenge", c.say("AUTH LOGIN", 334), inputBase64("Username:"))
		testenv.Equal(t, "challenge", c.say(inputBase64("ward"), 334), inputBase64("Password:"))
		c.say(inputBase64("mistyped"), 535)
		c.say("AUTH LOGIN "+inputBase64("ward"), 334)
		c.say(inputBase64("secret"), 235)
		c.page("Bed 4", 250)
		r.paged("Bed 4")
		testenv.Equal(t, "account", r.pager.Taken()[0].Message.Origin.Account, "ward")
		if log := r.Logged(); strings.Contains(log, "mistyped") || strings.Contains(log, "Bed 4") {
			t.Errorf("the log holds a password or a page: %s", log)
		}
	})
}

func TestInputG9SecondMailIsRefused(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		c.envelope("a@ward.test", "5551@pager.test")
		c.say("MAIL FROM:<b@ward.test>", 503)
		c.say("RSET", 250)
		c.page("Bed 4", 250)
		r.paged("Bed 4")
	})
}

func TestInputM11OddButLegalSenders(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputInside)
		for _, from := range []string{"a@ward.test", " <ilo.@ward.test>", "<" + strings.Repeat("x", 3000) + "@ward.test>", "<SRS0=a=b=c.test=d@ward.test> BODY=8BITMIME"} {
			c.say("MAIL FROM:"+from, 250)
			c.say("RCPT TO:ANN@Pager.Test", 250)
			c.data("up", 250)
		}
		r.paged("up", "up", "up", "up")
	})
}

func TestInputM13StrangersMustLogIn(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		c := r.hello(inputOutside)
		c.envelope("ward@ward.test")
		c.say("RCPT TO:<ann@pager.test>", 530)
		c.say("RCPT TO:<nobody@pager.test>", 530)
		c.say("DATA", 502)
		r.paged()
	})
}

func TestInputM14OldTLS(t *testing.T) {
	t.Run("the log names the handshake", func(t *testing.T) {
		withTLSInput(t, InputConfig{}, inputCertificate(t), func(t *testing.T, r *inputRig) {
			c := r.hello(inputInside)
			if c.startTLS(&tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS10}) == nil {
				t.Fatal("TLS 1.0 was accepted")
			}
			synctest.Wait()
			testenv.Contains(t, r.Logged(), "TLS handshake failed", inputInside)
		})
	})
	t.Run("none omits STARTTLS", func(t *testing.T) {
		withTLSInput(t, InputConfig{TLS: "none"}, inputCertificate(t), func(t *testing.T, r *inputRig) {
			testenv.Equal(t, "offered", strings.Contains(r.dial(inputInside).say("EHLO x", 250), "STARTTLS"), false)
		})
	})
}

func TestInputLoginWaitsForTLS(t *testing.T) {
	withTLSInput(t, InputConfig{}, inputCertificate(t), func(t *testing.T, r *inputRig) {
		login := "AUTH PLAIN " + inputBase64("\x00ward\x00secret")
		r.hello("127.0.0.1").say(login, 235)
		c := r.dial(inputOutside)
		testenv.Equal(t, "offered", strings.Contains(c.say("EHLO x", 250), "AUTH"), false)
		c.say(login, 538)
		testenv.NoError(t, c.startTLS(&tls.Config{}))
		c.say("EHLO x", 250)
		c.say(login, 235)
	})
}

func TestInputPagesOnlyWholeChunks(t *testing.T) {
	for _, mode := range []string{"plain", "lenient", "starttls"} {
		t.Run(mode, func(t *testing.T) {
			withTLSInput(t, InputConfig{Lenient: mode == "lenient"}, inputCertificate(t), func(t *testing.T, r *inputRig) {
				c := r.hello(inputInside)
				if mode == "starttls" {
					testenv.NoError(t, c.startTLS(&tls.Config{}))
					c.say("EHLO x", 250)
				}
				c.envelope("", "ann@pager.test")
				c.write(inputChunk(8, "Room 412"))
				c.expect(250)
				c.envelope("", "ann@pager.test")
				_, err := io.WriteString(c.conn, inputChunk(8, "Room 4"))
				testenv.NoError(t, err)
				c.conn.Close()
				r.paged("Room 412")
			})
		})
	}
}

func TestInputSizeLimitIsExact(t *testing.T) {
	withInput(t, InputConfig{MaxSize: 2000}, func(_ *testing.T, r *inputRig) {
		c, text := r.hello(inputInside), strings.Repeat("x", 1998)
		c.page(text+"x", 552)
		c.page(text, 250)
		r.paged(text)
	})
}

func TestInputLargeMailsTakeTurns(t *testing.T) {
	withInput(t, InputConfig{}, func(_ *testing.T, r *inputRig) {
		large := "Subject: large\r\nContent-Type: image/png\r\n\r\n" + strings.Repeat(strings.Repeat("x", 998)+"\r\n", 200)
		var holders []*inputClient
		for range inputLargeMails {
			c := r.hello(inputInside)
			c.begin()
			c.write(large)
			holders = append(holders, c)
		}
		synctest.Wait()
		late := r.hello(inputInside)
		late.begin()
		late.write(large + ".\r\n")
		r.hello(inputInside).page("small", 250)
		r.paged("small")
		holders[0].say(".", 250)
		late.expect(250)
		r.paged("small", "large", "large")
	})
}

func TestInputClosesConnections(t *testing.T) {
	withInput(t, InputConfig{}, func(t *testing.T, r *inputRig) {
		start := time.Now()
		r.dial(inputInside).expect(421)
		testenv.Equal(t, "idle time", time.Since(start), 5*time.Minute)
		idle, busy := r.dial(inputInside), r.hello(inputInside)
		busy.begin()
		r.stop()
		testenv.Equal(t, "time with the stop", time.Since(start), 5*time.Minute)
		idle.expectClosed()
		busy.expectClosed()
	})
}
