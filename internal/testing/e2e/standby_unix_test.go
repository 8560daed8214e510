//go:build unix

package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// startSynchronousStandby returns once no commit on the primary can end without it.
func startSynchronousStandby(t *testing.T, primary *testenv.Postgres, database string) *testenv.Postgres {
	standby := primary.StartStandby(t)
	execute(t, database, `ALTER SYSTEM SET synchronous_standby_names = '*'`, `SELECT pg_reload_conf()`)
	testenv.Eventually(t, "a synchronous standby", func() bool {
		return selectOne[bool](t, database, `SELECT count(*) = 1 FROM pg_stat_replication WHERE sync_state = 'sync'`)
	})
	return standby
}

// A slowSMSC shows each text, but acknowledges none until it is released.
type slowSMSC struct {
	inbox
	address string
	release func()
}

func newSlowSMSC(t *testing.T) *slowSMSC {
	listener := listen(t)
	held, release := context.WithCancel(t.Context())
	s := &slowSMSC{address: listener.Addr().String(), release: release}
	centre := &sim.SMSC{Receipts: true, OnMessage: func(to, text string) { s.add(to, text); <-held.Done() }}
	go func() { _ = centre.Serve(t.Context(), listener) }()
	return s
}

func (p *process) signal(signal syscall.Signal) {
	p.t.Helper()
	testenv.NoError(p.t, p.cmd.Process.Signal(signal))
}

func TestPostgreSQLWithAStandby(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]func(*testing.T){"it is promoted": theStandbyIsPromoted, "it is away": theStandbyIsAway})
}

func theStandbyIsPromoted(t *testing.T) {
	primary := testenv.StartPostgres(t)
	database := primary.NewDatabase()
	standby := startSynchronousStandby(t, primary, database)
	at := func(hosts string) string { return strings.Replace(database, primary.Address(), hosts, 1) }

	c, slow := &cluster{ledger: newLedger(t)}, newSlowSMSC(t)
	startNode := func(name string) (*node, *wire) {
		path := newWire(t, slow.address)
		// The standby comes first, to tempt a node that takes whichever host answers.
		return c.startNode(t, name, at(standby.Address()+","+primary.Address()), fmt.Sprintf(
			"[link.slow]\ntype = 'smpp'\naddress = %q\nsystem_id = 'test'\n[[route]]\nmatch = '44*'\nlinks = ['slow']", path.address)), path
	}
	sending, sendingPath := startNode("a")
	other, otherPath := startNode("b")
	health := func(want int) { sending.awaitHealth(want); other.awaitHealth(want) }
	c.aim(sending.server, other.server)
	c.begin(clusterPace / 5)
	c.flows()

	// While the primary restarts, the standby is the only server that answers.
	primary.Crash()
	health(http.StatusServiceUnavailable)
	primary.Start()
	health(http.StatusOK)
	c.retryTexts()
	c.flows()

	query := sending.pageForReceipt("447700900001", "In flight")
	slow.await(t, "In flight")
	if strings.Contains(otherPath.said.String(), "In flight") {
		sending, other, sendingPath, otherPath = other, sending, otherPath, sendingPath
	}
	primary.Crash()
	health(http.StatusServiceUnavailable)

	// The worst case: the outage has outlasted every heartbeat, and the other node is back first.
	c.aim()
	sending.signal(syscall.SIGSTOP)
	other.signal(syscall.SIGSTOP)
	frozen := time.Now()
	standby.Promote()
	promoted := at(standby.Address())
	execute(t, promoted, `UPDATE nodes SET seen = seen - interval '1 hour'`)
	// A node tells a long outage by its own missed heartbeats, so for it the time must really pass.
	testenv.Eventually(t, "three missed heartbeats", func() bool { return time.Since(frozen) > 3100*time.Millisecond })
	resumed := time.Now()
	other.signal(syscall.SIGCONT)
	beats := map[string]bool{}
	testenv.Eventually(t, "two rounds of the other node's upkeep", func() bool {
		beats[selectOne[string](t, promoted, `SELECT coalesce(max(seen)::text, '') FROM nodes WHERE seen > now() - interval '30 minutes'`)] = true
		delete(beats, "")
		return len(beats) >= 2
	})
	sending.signal(syscall.SIGCONT)

	health(http.StatusOK)
	// The other node waits only so long for it, and a busy machine can take longer.
	backInTime := time.Since(resumed) < storage.NodeTimeout-time.Second
	slow.release()
	other.hears(query, "DELIVERED")
	for _, n := range []*node{sending, other} {
		c.aim(n.server)
		c.flows()
	}
	c.balance()
	if backInTime {
		testenv.Equal(t, "arrivals", slow.all(), []string{"447700900001: In flight"})
		sends := func(path *wire) int { return strings.Count(path.said.String(), "In flight") }
		testenv.Equal(t, "sends by each node", []int{sends(sendingPath), sends(otherPath)}, []int{1, 0})
	} else {
		t.Log("the sending node was away long enough to count as dead, so its page may be repeated")
	}
	testenv.Equal(t, "writes that the standby refused", regexp.MustCompile(`.*read-only transaction.*`).FindAllString(standby.Log(), -1), nil)
}

// pageWithID puts the gateway's own words in its error, as the other doors do.
func pageWithID(id string) func(ctx context.Context, address, recipient, text string) error {
	return func(ctx context.Context, address, recipient, text string) error {
		client := wctp.Client{URL: "http://" + address + "/wctp", Version: wctp.V13}
		err := client.Send(ctx, &wctp.SubmitRequest{
			From: wctp.Originator{ID: "desk", SecurityCode: "secret"}, To: wctp.Recipient{ID: recipient},
			Control: wctp.Control{MessageID: id}, Payload: wctp.Payload{Text: text},
		})
		if refusal, ok := errors.AsType[*wctp.Failure](err); ok {
			return fmt.Errorf("%w: %s %s", err, refusal.Text, refusal.Detail)
		}
		return err
	}
}

func theStandbyIsAway(t *testing.T) {
	// Each sender has a database to itself, so that it is its own page whose COMMIT times out.
	type sender struct {
		door
		database, address string
		bridge            *server
		phones            *smsc
		told              error
	}
	primary := testenv.StartPostgres(t)
	var senders []*sender
	for _, d := range append(doors(), door{"web", pageWithID("7"), "604"}) {
		s := &sender{door: d, database: primary.NewDatabase(), phones: newSMSC(t)}
		s.bridge = serve(t, writeConfig(t, "store = %q\n"+everyInput+"[account.desk]\npassword = 'secret'\n%s", s.database, s.phones.link()))
		s.address = s.bridge.address(d.input)
		s.bridge.page("12025550123", "Before")
		s.phones.await(t, "Before")
		senders = append(senders, s)
	}
	standby := startSynchronousStandby(t, primary, senders[0].database)

	standby.Crash()
	var waiting sync.WaitGroup
	for _, s := range senders {
		waiting.Go(func() { s.told = s.send(t.Context(), s.address, "12025550123", "Bed 4") })
	}
	waiting.Wait()
	for _, s := range senders {
		t.Logf("%s: %v", s.input, s.told)
		testenv.Contains(t, fmt.Sprint(s.told), s.tryAgain)
		if regexp.MustCompile(`(?i)not (be |been )?(stored|queued|accepted|sent)`).MatchString(s.told.Error()) {
			t.Errorf("input %s denied a page that is stored: %v", s.input, s.told)
		}
		testenv.Eventually(t, "the unconfirmed page in the store", func() bool {
			return selectOne[int](t, s.database, `SELECT count(*) FROM messages`) == 2
		})
	}

	standby.Start()
	for _, s := range senders {
		s.bridge.awaitHealth(http.StatusOK)
		testenv.NoError(t, s.send(t.Context(), s.address, "12025550123", "Bed 4"))
		s.bridge.page("12025550123", "After") // which cannot overtake a second copy
	}
	for _, s := range senders {
		s.phones.await(t, "After")
		testenv.Equal(t, "pages by way of "+s.input, s.phones.all(), []string{"12025550123: Before", "12025550123: Bed 4", "12025550123: After"})
	}
}
