package snpp_test

import (
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestGuessesAndLongPINs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener := testenv.NewPipes()
		serve(t, snpp.Config{}, listener)
		c := dial(t, listener, "127.0.0.1")
		c.ask("PAGE 5551001 "+strings.Repeat("1", 512), "550 A pager id and its PIN")
		for i := range 10 {
			c.ask("LOGI lab "+strconv.Itoa(i), "550")
		}
		c.ask("LOGI lab hunter2", "554 too many wrong passwords")
		dial(t, listener, "192.0.2.1").ask("LOGI lab hunter2", "250")
	})
}

func TestSendersThatHangDripOrDrop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const dialogue = "PAGE 5551001\r\nDATA\r\nDo not give\r\n.\r\nSEND\r\n"
		listener := testenv.NewPipes()
		s := serve(t, snpp.Config{}, listener)
		for cut := range len(dialogue) {
			for _, then := range []func(*client){
				func(*client) {},
				func(c *client) { c.Close() },
				func(c *client) {
					for range 6 {
						time.Sleep(time.Minute)
						c.pour("x")
					}
				},
			} {
				c, start := dial(t, listener, "127.0.0.1"), time.Now()
				go func() {
					c.pour(dialogue[:cut])
					then(c)
				}()
				_, _ = io.Copy(io.Discard, c)
				if held := time.Since(start); held > 5*time.Minute {
					t.Fatalf("held for %s after %q", held, dialogue[:cut])
				}
			}
		}
		time.Sleep(5 * time.Minute) // for the last drips
		testenv.Equal(t, "stored", summary(s.stored()), "nothing")
	})
}
