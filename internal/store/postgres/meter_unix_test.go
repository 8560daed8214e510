//go:build unix

package postgres_test

import (
	"context"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A cost is what a store has sent within transactions.
type cost struct{ RoundTrips, Statements, Bytes int }

// A meter stands between a store and the server. It leaves out the preparing of
// statements, which a connection does once.
type meter struct {
	mu    sync.Mutex
	spent cost
	// stall, if set, is called before a COMMIT is passed on.
	stall func()
}

// openMetered opens a store whose connections pass through a meter.
func openMetered(t *testing.T, location string) (*postgres.Store, *meter) {
	parsed, err := url.Parse(location)
	testenv.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	m, server := new(meter), parsed.Host
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go m.relay(near, server)
		}
	}()
	parsed.Host = listener.Addr().String()
	return open(t, parsed.String()), m
}

func (m *meter) relay(near net.Conn, server string) {
	defer near.Close()
	far, err := new(net.Dialer).DialContext(context.Background(), "tcp", server)
	if err != nil {
		return
	}
	defer far.Close()
	go func() { _, _ = io.Copy(near, far) }()
	client := pgproto3.NewBackend(near, nil)
	var batch cost
	var inTransaction bool
	statements := map[string]string{}
	for message, err := client.ReceiveStartupMessage(); err == nil; message, err = client.Receive() {
		encoded, _ := message.Encode(nil)
		switch message := message.(type) {
		case *pgproto3.Parse:
			statements[message.Name] = message.Query
		case *pgproto3.Bind:
			inTransaction = inTransaction || statements[message.PreparedStatement] == "BEGIN"
			if inTransaction {
				batch = cost{1, batch.Statements + 1, batch.Bytes + len(encoded)}
			}
			if statements[message.PreparedStatement] == "COMMIT" {
				inTransaction = false
				m.beforeCommit()
			}
		case *pgproto3.Query:
			if message.String == "ROLLBACK" {
				inTransaction = false
				m.add(cost{1, 1, len(encoded)})
			}
		case *pgproto3.Sync:
			m.add(batch)
			batch = cost{}
		}
		if _, err := far.Write(encoded); err != nil {
			return
		}
	}
}

func (m *meter) beforeCommit() {
	m.mu.Lock()
	stall := m.stall
	m.mu.Unlock()
	if stall != nil {
		stall()
	}
}

// stallCommits stops each batch short of its COMMIT until the test ends, as a cut
// cable could. The channel is closed at the first.
func (m *meter) stallCommits(t *testing.T) <-chan struct{} {
	stalled := make(chan struct{})
	announce := sync.OnceFunc(func() { close(stalled) })
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stall = func() {
		announce()
		<-t.Context().Done()
	}
	return stalled
}

func (m *meter) add(c cost) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.spent = cost{m.spent.RoundTrips + c.RoundTrips, m.spent.Statements + c.Statements, m.spent.Bytes + c.Bytes}
}

// take returns the cost since the last call.
func (m *meter) take() (spent cost) {
	m.mu.Lock()
	defer m.mu.Unlock()
	spent, m.spent = m.spent, cost{}
	return spent
}
