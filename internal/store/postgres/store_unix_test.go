//go:build unix

package postgres_test

import (
	"database/sql"
	"errors"
	"fmt"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func open(t *testing.T, url string) *postgres.Store {
	t.Helper()
	return openWith(t, url, engine.Options{})
}

func openWith(t *testing.T, url string, options engine.Options) *postgres.Store {
	t.Helper()
	s, err := postgres.Open(t.Context(), url, options)
	testenv.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// tamper runs a statement behind the store's back, and reads any row into columns.
func tamper(t *testing.T, url, statement string, columns ...any) {
	t.Helper()
	db, err := sql.Open("pgx", url)
	testenv.NoError(t, err)
	if len(columns) == 0 {
		_, err = db.ExecContext(t.Context(), statement)
	} else {
		err = db.QueryRowContext(t.Context(), statement).Scan(columns...)
	}
	testenv.NoError(t, errors.Join(err, db.Close()))
}

// The tests share a database, which takes longer to make than most take to run.
func TestPostgreSQL(t *testing.T) {
	server := testenv.StartPostgres(t)
	database, schemas := server.NewDatabase(), 0
	newSchema := func(t *testing.T) (url string) {
		schemas++
		tamper(t, database, fmt.Sprint("CREATE SCHEMA test", schemas))
		return fmt.Sprint(database, "&search_path=test", schemas)
	}
	storetest.Run(t, func(t *testing.T) storetest.Database {
		url := newSchema(t)
		return storetest.Database{
			Open:    func(options engine.Options) storetest.Store { return openWith(t, url, options) },
			SQL:     func() (*sql.DB, error) { return sql.Open("pgx", url) },
			Dialect: goose.DialectPostgres, RecordColumn: "encoded", OlderBuildsQuery: `SELECT due, id FROM messages`,
		}
	})
	for name, test := range map[string]func(t *testing.T, url string){
		"a node hears of another's work":           aNodeHearsOfAnothersWork,
		"a node skips what another is taking":      aNodeSkipsWhatAnotherIsTaking,
		"a skipped timer is looked for soon":       aSkippedTimerIsLookedForSoon,
		"a node cut off in a batch is unlocked":    aNodeCutOffInABatchLosesItsLocks,
		"slow reports leave connections":           slowReportsLeaveConnectionsForPages,
		"a lock makes earlier reads stale":         aLockMakesEarlierReadsStale,
		"a deadlock is not waited out":             aDeadlockIsNotWaitedOut,
		"nodes agree on a step of the clock":       nodesAgreeOnAStepOfTheClock,
		"64 pages cost the round trips of one":     sixtyFourPagesCostTheRoundTripsOfOne,
		"a large group costs in proportion":        aLargeGroupCostsInProportion,
		"plans made for empty tables serve":        plansMadeForEmptyTablesServeLargeOnes,
		"nodes fold gains exactly":                 nodesFoldGainsExactly,
		"a busy queue is vacuumed":                 aBusyQueueIsVacuumed,
		"only an error in the data is unfit":       onlyAnErrorInTheDataIsUnfit,
		"a read-only connection is dropped":        aReadOnlyConnectionIsDropped,
		"an unconfirmed commit is unsure":          anUnconfirmedCommitIsUnsure,
		"a killed upgrade leaves the older format": aKilledUpgradeLeavesTheOlderFormat,
		"a newer format is refused":                aNewerFormatIsRefused,
	} {
		t.Run(name, func(t *testing.T) { test(t, newSchema(t)) })
	}
	// This one leaves the server down.
	t.Run("two hosts lead to the primary", func(t *testing.T) { twoHostsLeadToThePrimary(t, server, newSchema(t)) })
}
