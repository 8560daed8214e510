package storetest

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func connect(t *testing.T, database Database) *sql.DB {
	t.Helper()
	db, err := database.SQL()
	testenv.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func execute(t *testing.T, db *sql.DB, statement string, args ...any) {
	t.Helper()
	_, err := db.ExecContext(t.Context(), statement, args...)
	testenv.NoError(t, err)
}

func anOlderFormatIsUpgraded(t *testing.T, database Database, format int64, recordColumn string) {
	db := connect(t, database)
	formats, err := goose.NewProvider(database.Dialect, db, os.DirFS("migrations"))
	testenv.NoError(t, err)
	_, err = formats.UpTo(t.Context(), format)
	testenv.NoError(t, err)
	arrival := time.Now().Add(-2 * time.Hour).UTC()
	old := Waiting("a", "1", page.High, arrival)
	old.Deliveries[0].OfferedAt, old.Legs[0].Name = arrival, "kim"
	encoded, err := json.Marshal(old)
	testenv.NoError(t, err)
	execute(t, db, `INSERT INTO messages (received, state, due, recipient, sender, fingerprint, `+recordColumn+`) VALUES ($1, 'queued', $2, '1', '', 0, $3)`,
		arrival.UnixNano(), old.Due().UnixNano(), encoded)
	execute(t, db, `INSERT INTO queue (link, line, rank, arrival, message, delivery, head, status, node) VALUES ('a', '1', -1, $1, 1, 0, 1, 0, 0)`, arrival.UnixNano())
	execute(t, db, `INSERT INTO refs (link, key, at, message, delivery) VALUES ('a', 'to 1', $1, 1, 0)`, arrival.UnixNano())

	var log strings.Builder
	s := database.Open(engine.Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
	testenv.Contains(t, log.String(), fmt.Sprint("from=", format), "the store is upgraded")
	got, err := Get(t, s, 1)
	testenv.NoError(t, err)
	testenv.Equal(t, "message", got.Message, old.Message)
	testenv.Equal(t, "ready", Ready(t, s), []page.ID{1})
	testenv.Equal(t, "found", Search(t, s, storage.Query{Filter: storage.Filter{Recipient: "1", Limit: 9}}), []page.ID{1})
	Update(t, s, func(tx storage.Tx) error {
		shown, findErr := tx.Find(record.AnyPhoneLink, record.ShownKey("1"), arrival, 9)
		addErr := tx.Add(Waiting("a", "2", 0, arrival.Add(-time.Hour)), storage.Keys{})
		before, _, beforeErr := tx.Due(9)
		saveErr := Change(tx, 1, func(*record.Record) {})
		after, _, err := tx.Due(9)
		return errors.Join(Differs("shown", shown, []record.Slot{{Message: 1}}, findErr), addErr, saveErr,
			Differs("due, with no urgency yet", before, []page.ID{2, 1}, beforeErr), Differs("due, once saved", after, []page.ID{1, 2}, err))
	})

	Update(t, s, func(tx storage.Tx) error { return Change(tx, 1, send) })
	testenv.Equal(t, "found by who was paged", Candidates(t, s, storage.Filter{Recipient: "kim"}), []page.ID{1})
	testenv.Equal(t, "each is counted once", Totals(t, s, storage.Usage), []storage.Total{{Messages: 2, Parts: 2}})

	_, err = db.ExecContext(t.Context(), database.OlderBuildsQuery)
	testenv.Contains(t, fmt.Sprint(err), "column")
}

func aDamagedRecordBlocksNothing(t *testing.T, database Database) {
	s := database.Open(engine.Options{})
	ids := AddPages(t, s, "1", "1")
	testenv.NoError(t, s.Close())
	execute(t, connect(t, database), `UPDATE messages SET `+database.RecordColumn+` = $1 WHERE id = $2`, []byte("torn"), int64(ids[0]))

	s = database.Open(engine.Options{})
	standIn, err := Get(t, s, ids[0])
	testenv.NoError(t, err)
	testenv.Equal(t, "kept", string(standIn.Message.Body.Data), "torn")
	Update(t, s, func(tx storage.Tx) error {
		_, err := tx.Record(ids[0])
		return err
	})
	testenv.Equal(t, "ready", Ready(t, s), ids[1:])
	testenv.Equal(t, "failed", Search(t, s, storage.Query{Filter: storage.Filter{State: page.Failed, Limit: 9}}), ids[:1])
}
