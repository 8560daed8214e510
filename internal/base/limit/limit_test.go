package limit

import (
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A door is a listener for 10 connections, 4 from each address, that lists 10/8.
type door struct {
	t        *testing.T
	pipes    *testenv.Pipes
	accepted chan net.Conn
}

func atDoor(t *testing.T, test func(*testing.T, *door)) {
	synctest.Test(t, func(t *testing.T) {
		d := &door{t, testenv.NewPipes(), make(chan net.Conn, 1)}
		l := Listen(d.pipes, Rules{
			Overall: 10, PerAddress: 4, Listed: netip.MustParsePrefix("10.0.0.0/8").Contains,
			Refusal: "busy", Log: slog.New(slog.DiscardHandler),
		})
		defer l.Close()
		go func() {
			for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
				d.accepted <- conn
			}
		}()
		test(t, d)
	})
}

func (d *door) admits(from string, n int) (conns []net.Conn) {
	for range n {
		d.pipes.Dial(from)
		conns = append(conns, <-d.accepted)
	}
	return conns
}

func (d *door) refuses(from string) {
	d.t.Helper()
	said, err := io.ReadAll(d.pipes.Dial(from))
	testenv.NoError(d.t, err)
	testenv.Equal(d.t, "refusal", string(said), "busy")
}

func stillOpen(conns []net.Conn) (open []bool) {
	for _, conn := range conns {
		open = append(open, conn.SetDeadline(time.Time{}) == nil)
	}
	return open
}

func TestAnAddressHasItsShare(t *testing.T) {
	atDoor(t, func(_ *testing.T, d *door) {
		first := d.admits("2001:db8::1", 4)[0]
		d.refuses("2001:db8::2")
		d.admits("2001:db8:0:1::1", 1)
		first.Close()
		first.Close()
		d.admits("2001:db8::2", 1)
		d.refuses("2001:db8::2")
	})
}

func TestOnlyStrangersMakeRoom(t *testing.T) {
	atDoor(t, func(t *testing.T, d *door) {
		kept := append(d.admits("10.0.0.1", 4), d.admits("192.0.2.1", 1)...)
		crowd := d.admits("192.0.2.2", 4)
		Find(tls.Server(crowd[0], nil)).Prove()
		kept = append(kept, d.admits("192.0.2.3", 1)...)

		d.admits("10.0.0.2", 1)
		d.refuses("192.0.2.2")
		d.admits("192.0.2.4", 1)
		testenv.Equal(t, "the crowd", stillOpen(crowd), []bool{true, false, false, true})
		testenv.Equal(t, "the others", stillOpen(kept), []bool{true, true, true, true, true, true})

		d.admits("10.0.0.3", 4)
		d.refuses("10.0.0.4")
		testenv.Equal(t, "the listed and proved", stillOpen(append(kept[:4], crowd[0])), []bool{true, true, true, true, true})
	})
}

func TestRoomIsKeptForListedNetworks(t *testing.T) {
	atDoor(t, func(_ *testing.T, d *door) {
		for i := range 9 {
			Find(d.admits("192.0.2."+strconv.Itoa(i), 1)[0]).Prove()
		}
		d.refuses("192.0.2.9")
		d.admits("10.0.0.1", 1)
	})
}

func TestBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(10, 5)
		take := func(from string, amount int) (func(), bool) {
			return b.Take(t.Context(), netip.MustParseAddr(from), amount, time.Minute)
		}
		giveBack, first := take("192.0.2.1", 5)
		_, overShare := take("192.0.2.1", 1)
		_, second := take("192.0.2.2", 5)
		_, overAll := take("192.0.2.3", 1)
		time.AfterFunc(time.Second, giveBack)
		_, waited := take("192.0.2.3", 5)
		testenv.Equal(t, "granted", []bool{first, overShare, second, overAll, waited}, []bool{true, false, true, false, true})

		for range maxWaiters {
			go take("192.0.2.4", 1)
		}
		synctest.Wait()
		start := time.Now()
		take("192.0.2.4", 1)
		testenv.Equal(t, "wait at the end of a full line", time.Since(start), 0)
	})
}

func TestAFloodOfGuessersIsBoundedAndFreesNobody(t *testing.T) {
	var g Guesses
	guesser := netip.MustParseAddr("2001:db8::1")
	for i := range maxGuesses {
		g.Try(guesser, "lab", strconv.Itoa(i), false)
	}
	for i, from := 0, netip.MustParseAddr("10.0.0.0"); i < 2*maxGuessers; i, from = i+1, from.Next() {
		g.Try(from, "lab", "guess", false)
	}
	testenv.Equal(t, "records", len(g.records), maxGuessers)
	testenv.Equal(t, "shut out", g.Try(guesser.Next(), "lab", "right", true), true)
}

func TestAFloodOfWarningsHidesNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := Log(slog.New(slog.NewTextHandler(&out, nil)))
		for range 2 {
			for i := range 100 {
				log.With("peer", i).Warn("refused " + strconv.Itoa(i))
				log.Info("traced")
			}
			log.Error("failed")
			time.Sleep(time.Minute)
		}
		for piece, want := range map[string]int{"refused": 120, "traced": 200, "failed": 2, "omitted=40": 1} {
			testenv.Equal(t, piece, strings.Count(out.String(), piece), want)
		}
	})
}
