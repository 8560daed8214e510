//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// A node reaches each far end by a wire of its own, which shows what it did.
type node struct {
	*server
	tap, pinned, sms *wire
}

// A cluster is two nodes. The first to start is a, so it drives the TAP link
// and hears all that the SMSC has to say. The link "pinned" is tied to it too.
type cluster struct {
	*ledger
	a, b *node
}

const clusterPace = 500 * time.Millisecond

func newCluster(t *testing.T, database string) *cluster {
	c := &cluster{ledger: newLedger(t)}
	c.a = c.startNode(t, "a", database)
	c.a.await(`msg="link up" link=terminal`)
	c.b = c.startNode(t, "b", database)
	c.aim(c.a.server, c.b.server)
	return c
}

func (c *cluster) startNode(t *testing.T, name, database string, tables ...string) *node {
	n := &node{tap: newWire(t, c.pager.address), pinned: newWire(t, c.pager.address), sms: newWire(t, c.phones.address)}
	n.server = serve(t, writeConfig(t, "node = %q\nstore = %q\n"+everyInput+`
lobby.devices = ["pinned:7001"]
[account.desk]
password = "secret"
poll = true
[link.terminal]
type = "tap"
address = %q
ack_is_delivery = true
linger = "1h"
t3 = "5m"
[link.pinned]
type = "tap"
address = %q
node = "a"
[[route]]
match = "555????"
links = ["terminal"]
%s%s`, name, database, n.tap.address, n.pinned.address, (&smsc{address: n.sms.address}).link(), strings.Join(tables, "\n")))
	n.await(`msg="link up" link=sms`)
	return n
}

func TestTwoNodesOnPostgreSQL(t *testing.T) {
	t.Parallel()
	steady, crashing := testenv.StartPostgres(t), testenv.StartPostgres(t)
	on := func(database string, scenario func(*testing.T, *cluster)) func(*testing.T) {
		return func(t *testing.T) { scenario(t, newCluster(t, database)) }
	}
	silent := steady.NewDatabase()
	sideBySide(t, map[string]func(*testing.T){
		"either node serves": on(steady.NewDatabase(), eitherNodeServes),
		"one is killed":      on(steady.NewDatabase(), oneNodeIsKilled),
		"one is frozen":      on(steady.NewDatabase(), oneNodeIsFrozen),
		"the database crashes": on(crashing.NewDatabase(), func(t *testing.T, c *cluster) {
			theDatabaseCrashes(t, c, crashing)
		}),
		"SIGTERM while the database is frozen": func(t *testing.T) { theDatabaseFreezes(t, silent) },
	})
	for _, complaint := range regexp.MustCompile(`(ERROR|PANIC): .*`).FindAllString(steady.Log()+crashing.Log(), -1) {
		// A node that stops cancels what it was asking, and a frozen one's locks are waited out in short tries.
		if !strings.HasSuffix(complaint, "due to user request") && !strings.HasSuffix(complaint, "due to lock timeout") {
			t.Error("PostgreSQL logged", complaint)
		}
	}
}

func eitherNodeServes(t *testing.T, c *cluster) {
	// Either node may send a text, so page until b has.
	var phone string
	var query *wctp.ClientQuery
	for i := 0; phone == "" || !strings.Contains(c.b.sms.said.String(), phone); i++ {
		if i == 100 {
			t.Fatal("node b sent none of 100 texts")
		}
		phone = fmt.Sprint(12025550200 + i)
		query = c.b.pageForReceipt(phone, "Bed 4")
		c.phones.await(t, phone)
	}
	c.a.hears(query, "DELIVERED")
	c.phones.Text(phone, "Coming")
	c.a.hears(query, "DELIVERED", "reply Coming")
	c.b.hears(query, "DELIVERED", "reply Coming")
	if strings.Contains(c.b.sms.answered.String(), phone) {
		t.Error("node b heard the receipt or the reply itself")
	}

	testenv.NoError(t, c.a.client().Send(t.Context(), &wctp.SubmitRequest{
		From: wctp.Originator{ID: "desk", SecurityCode: "secret"}, To: wctp.Recipient{ID: "5557001"},
		Control: wctp.Control{MessageID: "1", NotifyDelivered: true}, Payload: wctp.Payload{Text: "Bed 5"},
	}))
	poll := func(n *node, received ...wctp.Receipt) []wctp.PolledMessage {
		answer, err := n.client().Poll(t.Context(), &wctp.PollForMessages{PollerID: "desk", SecurityCode: "secret", Received: received})
		testenv.NoError(t, err)
		return answer.Messages
	}
	var waiting []wctp.PolledMessage
	testenv.Eventually(t, "a notice to poll", func() bool { waiting = poll(c.b); return len(waiting) > 0 })
	testenv.Equal(t, "notice", gist(waiting[0].Operation), "DELIVERED")
	testenv.Equal(t, "left at a", len(poll(c.a, wctp.Receipt{SequenceNo: waiting[0].SequenceNo})), 0)
	testenv.Equal(t, "left at b", len(poll(c.b)), 0)

	c.b.page("lobby", "Bed 6")
	c.pager.await(t, "7001: Bed 6")
	c.begin(clusterPace / 10)
	for range 3 {
		c.flows()
	}
	c.balance()
	testenv.Equal(t, "repeats", len(repeated(c.pager.all()))+len(repeated(c.phones.all())), 0)
	testenv.Equal(t, "TAP calls from b", c.b.tap.calls.Load()+c.b.pinned.calls.Load(), 0)
}

func tookOver(t *testing.T, since time.Time) {
	t.Helper()
	took := time.Since(since).Round(time.Millisecond)
	if t.Log("taken over in", took); took > 15*time.Second {
		t.Error("want a takeover within 15s")
	}
}

func oneNodeIsKilled(t *testing.T, c *cluster) {
	c.begin(clusterPace)
	c.flows()
	c.aim(c.b.server)
	c.a.kill()
	killed := time.Now()
	c.b.page("lobby", "Only by a")
	c.b.submit(&wctp.SubmitClientMessage{
		To: wctp.Recipient{ID: "5557002"}, Control: wctp.Control{Priority: wctp.PriorityHigh}, Payload: wctp.Payload{Text: "Taken over"},
	})
	c.pager.await(t, "Taken over")
	tookOver(t, killed)
	c.flows()
	c.balance()

	serve(t, c.a.config)
	c.pager.await(t, "7001: Only by a")
	testenv.Equal(t, "calls from b on the pinned link", c.b.pinned.calls.Load(), 0)
}

func oneNodeIsFrozen(t *testing.T, c *cluster) {
	// Node a freezes with a page half sent, and wakes while b has it half sent.
	const block = 4
	c.a.tap.fault.Store(&fault{hangs, block})
	c.b.tap.fault.Store(&fault{hangs, block})
	query := c.a.pageForReceipt("5557001", "Half sent")
	testenv.Eventually(t, "a to send the page", c.a.tap.struck)
	c.begin(clusterPace)
	c.phones.await(t, "web page")
	testenv.NoError(t, c.a.cmd.Process.Signal(syscall.SIGSTOP))
	frozen := time.Now()
	c.aim(c.b.server)
	testenv.Eventually(t, "b to send the page", c.b.tap.struck)
	tookOver(t, frozen)
	testenv.Contains(t, c.b.tap.said.String(), "Half sent")
	record := c.b.queue(0, "show", "--json", "1")
	testenv.Contains(t, record, "Half sent")

	testenv.NoError(t, c.a.cmd.Process.Signal(syscall.SIGCONT))
	testenv.Eventually(t, "a to hang up", func() bool { return c.a.tap.open.Load() == 0 })
	c.retryTexts()
	c.a.hears(c.a.pageForReceipt("12025550199", "Awake"), "DELIVERED")
	testenv.Equal(t, "the record", c.b.queue(0, "show", "--json", "1"), record)

	c.b.tap.cut()
	c.a.hears(query, "DELIVERED")
	c.aim(c.a.server, c.b.server)
	c.flows()
	c.balance()
	testenv.Equal(t, "arrivals", slices.DeleteFunc(c.pager.all(), func(page string) bool { return !strings.Contains(page, "Half") }), []string{"5557001: Half sent"})
}

func theDatabaseCrashes(t *testing.T, c *cluster, database *testenv.Postgres) {
	c.begin(clusterPace)
	c.flows()
	database.Crash()
	for _, n := range []*node{c.a, c.b} {
		n.putsOff()
		n.awaitHealth(http.StatusServiceUnavailable)
	}
	database.Start()
	began := time.Now()
	c.a.awaitHealth(http.StatusOK)
	c.b.awaitHealth(http.StatusOK)
	t.Log("healthy again in", time.Since(began).Round(time.Millisecond))
	c.retryTexts()
	c.flows()

	database.Crash()
	c.aim(c.a.server)
	c.b.stopsInTime()
	database.Start()
	c.a.awaitHealth(http.StatusOK)
	c.flows()
	c.balance()
}

func theDatabaseFreezes(t *testing.T, database string) {
	location, err := url.Parse(database)
	testenv.NoError(t, err)
	path := newWire(t, location.Host)
	location.Host = path.address
	c := &cluster{ledger: newLedger(t)}
	n := c.startNode(t, "a", location.String())
	c.aim(n.server)
	c.begin(clusterPace)
	c.flows()

	path.frozen.Store(true)
	c.phones.Text(nursePhone, "pageto:5557001 Unanswered")
	<-time.After(2 * clusterPace) // by now each sender is waiting for its answer
	c.aim()
	n.stopsInTime()
	c.aim(c.startNode(t, "a", database).server)
	c.pager.await(t, "Unanswered")
	c.balance()
}
