package postgres

import (
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A notification only hurries the other nodes, which look each second anyway.
// It is sent apart from the transactions, because NOTIFY makes commits queue.
const (
	channel   = "pagerbridge"
	notifyGap = 20 * time.Millisecond
)

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (s *Store) name() string { return strconv.FormatInt(int64(s.node), 10) }

func (s *Store) notify() {
	for pause(s.open, notifyGap) {
		select {
		case <-s.changed:
			ctx, done := s.bounded(s.open)
			_ = pooled{ctx, s.pool}.send(command(`SELECT pg_notify($1, $2)`, channel, s.name()))
			done()
		case <-s.open.Done():
		}
	}
}

func (s *Store) listen() {
	for again := true; again; again = pause(s.open, time.Second) {
		conn, err := pgx.ConnectConfig(s.open, s.pool.Config().ConnConfig)
		if err != nil {
			continue
		}
		for _, err = conn.Exec(s.open, `LISTEN `+channel); err == nil; {
			var news *pgconn.Notification
			if news, err = conn.WaitForNotification(s.open); err == nil && news.Payload != s.name() {
				signal(s.changes)
			}
		}
		conn.Close(s.open)
	}
}
