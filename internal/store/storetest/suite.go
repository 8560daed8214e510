// Package storetest is the suite that both engines must pass, and helps their own tests.
package storetest

import (
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

// A Store is one of an engine's.
type Store interface {
	storage.Store
	Close() error
}

// A Database is an empty one of an engine's. Its migrations are in a folder of that
// name, in the directory of the test.
type Database struct {
	// Open may be called again after Close. The store is closed when the test ends.
	Open func(engine.Options) Store
	// SQL connects behind the store's back.
	SQL     func() (*sql.DB, error)
	Dialect goose.Dialect
	// RecordColumn is where this release keeps a record's bytes.
	RecordColumn string
	// OlderBuildsQuery is one that formats 1 and 2 could do nothing without.
	OlderBuildsQuery string
}

// Run runs the tests that every engine must pass, each on a new database.
func Run(t *testing.T, newDatabase func(*testing.T) Database) {
	for name, test := range map[string]func(*testing.T, storage.Store){
		"a record comes back whole":           aRecordComesBackWhole,
		"a failed change leaves nothing":      aFailedChangeLeavesNothingAndSpoilsNoOther,
		"a transaction sees its own changes":  aTransactionSeesItsOwnChanges,
		"notes":                               notes,
		"timers fire by urgency":              timersFireByUrgency,
		"ready is first in line":              readyIsTheFirstOfEachLine,
		"a long line keeps its order":         aLongLineKeepsItsOrder,
		"an overtaken page waits again":       anOvertakenPageWaitsAgain,
		"a page is claimed out of turn":       aPageIsClaimedOutOfTurn,
		"concurrent changes":                  concurrentChangesLoseNothing,
		"search, depth and erasing":           searchDepthAndErasing,
		"search passes over members":          searchPassesOverMembers,
		"tags follow a record":                tagsFollowARecord,
		"totals follow changes":               totalsFollowChangesAndOutliveErasing,
		"totals add up over any span":         totalsAddUpOverAnySpan,
		"erasing passes a fast clock's pages": oldestPassesPagesFromAFastClock,
		"random changes agree with a model":   randomChangesAgreeWithAModel,
	} {
		t.Run(name, func(t *testing.T) { test(t, newDatabase(t).Open(engine.Options{})) })
	}
	t.Run("a damaged record blocks nothing", func(t *testing.T) { aDamagedRecordBlocksNothing(t, newDatabase(t)) })
	for format, column := range map[int64]string{1: "record", 2: "packed"} {
		t.Run(fmt.Sprint("format ", format, " is upgraded"), func(t *testing.T) { anOlderFormatIsUpgraded(t, newDatabase(t), format, column) })
	}
	for _, step := range []time.Duration{time.Hour, -time.Hour} {
		t.Run("the clock steps by "+step.String(), func(t *testing.T) { aStepOfTheClockIsNotFollowed(t, newDatabase(t).Open, step) })
	}
}
