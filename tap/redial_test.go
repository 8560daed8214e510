package tap

import (
	"bufio"
	"context"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// An exchange is a modem and what its calls reach.
type exchange struct {
	// outcome is what follows a dial command; empty for a working terminal.
	outcome atomic.Value
	calls   atomic.Int64
}

func (e *exchange) answer(conn net.Conn) {
	defer conn.Close()
	commands := bufio.NewReader(conn)
	for {
		command, err := commands.ReadString('\r')
		reply := "OK\r"
		switch {
		case err != nil:
			return
		case !strings.Contains(command, "AT"):
			continue
		case strings.HasPrefix(command, "ATD"):
			e.calls.Add(1)
			if reply = e.outcome.Load().(string); reply == "" {
				_, _ = io.WriteString(conn, "CONNECT\r")
				_ = new(sim.Terminal).ServeLine(conn)
				return
			}
		}
		_, _ = io.WriteString(conn, reply)
	}
}

func dialUp(t *testing.T, config LinkConfig, outcome string) (*exchange, *bridgetest.Rig) {
	e := new(exchange)
	e.outcome.Store(outcome)
	config.Address, config.Dial = "modem.invalid:1", "5550100"
	link, err := NewLink(config, nil)
	testenv.NoError(t, err)
	link.route.(*circuit).open = func(context.Context) (io.ReadWriteCloser, error) {
		near, far := net.Pipe()
		go e.answer(far)
		return near, nil
	}
	return e, bridgetest.Start(t, bridge.Config{
		ExpireAfter: 2 * time.Hour,
		Links:       []bridge.LinkConfig{{Name: "carrier", Link: link}},
		Routes:      []bridge.Route{{Match: "*", Links: []string{"carrier"}}},
	})
}

func (e *exchange) expectFewCallsInAnHour(t *testing.T) {
	t.Helper()
	time.Sleep(time.Hour)
	if calls := e.calls.Load(); calls < 12 || calls > 20 {
		t.Fatalf("%d calls in an hour, want one in about five minutes", calls)
	}
}

func TestABusyNumberIsDialledLessAndLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, rig := dialUp(t, LinkConfig{}, "BUSY\r")
		page := rig.Page("123", "Bed 4")
		e.expectFewCallsInAnHour(t)
		e.outcome.Store("")
		time.Sleep(lastRedialPause + time.Minute)
		testenv.Equal(t, "once the line is free", rig.Get(page).State(), bridge.Sent)
	})
}

func TestANewUrgentPageGetsOneCallAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, rig := dialUp(t, LinkConfig{}, "BUSY\r")
		rig.Page("123", "Routine")
		time.Sleep(10 * time.Minute)
		for calls := e.calls.Load(); e.calls.Load() == calls; { // until a pause has just begun
			time.Sleep(time.Second)
		}
		before := e.calls.Load()
		rig.Accept(bridge.Message{Recipient: "124", Priority: bridge.High, Body: bridge.Body{Text: "Bed 4"}})
		time.Sleep(10 * time.Second)
		testenv.Equal(t, "calls at once", e.calls.Load()-before, 1)
		time.Sleep(4 * time.Minute)
		testenv.Equal(t, "calls in four minutes", e.calls.Load()-before, 1)
	})
}

func TestAPersistentCallThatIsAlwaysDroppedHoldsUpNoPage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, rig := dialUp(t, LinkConfig{Persistent: true, SkipLogon: true}, "CONNECT\r\nNO CARRIER\r")
		e.expectFewCallsInAnHour(t)
		e.outcome.Store("")
		page := rig.Page("123", "Bed 4")
		time.Sleep(10 * time.Second)
		testenv.Equal(t, "state", rig.Get(page).State(), bridge.Sent)
	})
}
