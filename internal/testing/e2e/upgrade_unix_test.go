//go:build unix

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

func TestAKilledStoreUpgradesWhole(t *testing.T) {
	t.Parallel()
	if *oldBuild != "" {
		writeSamples(t, *oldBuild)
	}
	onEachFormat := func(t *testing.T, restore func(format int) string, o obstacles) {
		scenarios := map[string]func(*testing.T){}
		for format := 1; format <= 2; format++ {
			plain, killed := restore(format), restore(format)
			scenarios[fmt.Sprint("format ", format)] = func(t *testing.T) { comesUpWhole(t, plain) }
			scenarios[fmt.Sprint("format ", format, ", killed twice on the way")] = func(t *testing.T) {
				killTheUpgrade(t, killed, o)
				comesUpWhole(t, killed)
			}
		}
		sideBySide(t, scenarios)
	}
	sideBySide(t, map[string]func(*testing.T){
		"SQLite": func(t *testing.T) {
			onEachFormat(t, func(format int) string { return restoreSQLite(t, format) }, sqliteObstacles())
		},
		"PostgreSQL": func(t *testing.T) {
			server := testenv.StartPostgres(t)
			onEachFormat(t, func(format int) string { return restorePostgres(t, format, server) }, postgresObstacles())
		},
	})
}

// obstacles are SQL that stops an upgrade at a known place, to be killed there.
type obstacles struct {
	// inTables stalls the last statement of the last migration.
	inTables, clearTables string
	// inRecords fails the note that the records are up to date, as trouble with the store would.
	inRecords, clearRecords string
}

func sqliteObstacles() obstacles {
	return obstacles{
		inTables: `CREATE TRIGGER stall BEFORE UPDATE ON refs BEGIN
			SELECT count(*) FROM (WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e9) SELECT i FROM n); END`,
		clearTables:  `DROP TRIGGER stall`,
		inRecords:    `CREATE TRIGGER refuse BEFORE INSERT ON notes WHEN new.space = 'upgrade' BEGIN SELECT json('not yet'); END`,
		clearRecords: `DROP TRIGGER refuse`,
	}
}

func postgresObstacles() obstacles {
	return obstacles{
		inTables: `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
				PERFORM pg_sleep(120); RETURN new; END $$;
			CREATE TRIGGER stall BEFORE UPDATE ON refs FOR EACH ROW EXECUTE FUNCTION stall()`,
		// The server would notice that its client is dead only once the statement had ended.
		clearTables: `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pagerbridge';
			DROP TRIGGER stall ON refs`,
		inRecords: `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not yet' USING ERRCODE = 'disk_full'; END $$;
			CREATE TRIGGER refuse BEFORE INSERT ON notes FOR EACH ROW WHEN (new.space = 'upgrade') EXECUTE FUNCTION refuse()`,
		clearRecords: `DROP TRIGGER refuse ON notes`,
	}
}

func killTheUpgrade(t *testing.T, store string, o obstacles) {
	// Neither far end says a word, so that all the pages still wait afterwards.
	config := sampleConfig(t, store, listen(t).Addr().String(), listen(t).Addr().String())

	execute(t, store, o.inTables)
	first := start(t, binary, "serve", "--config", config)
	first.await("still upgrading the store")
	first.kill()
	execute(t, store, o.clearTables, o.inRecords)

	second := serve(t, config)
	second.fromDesk(askedPhone, "Supper", wctp.PriorityNormal, "Fish", "Rice")
	second.await("upgrading the stored messages")
	second.kill()
	execute(t, store, o.clearRecords)
}

// comesUpWhole serves a store that killAtWork left.
func comesUpWhole(t *testing.T, store string) {
	pager, phones := newTerminal(t), newSMSC(t)
	s := serve(t, sampleConfig(t, store, pager.address, phones.address))
	s.fromDesk(askedPhone, "Supper", wctp.PriorityNormal, "Fish", "Rice") // a repeat, if the upgrade was killed
	s.fromDesk("5551001", "New", wctp.PriorityNormal)
	phones.await(t, "Supper")
	phones.await(t, backupPhone, "Bed 7")
	pager.await(t, "Third")

	for _, reply := range [][2]string{{askedPhone, "2"}, {askedPhone, "3"}, {alarmedPhone, "1"}, {teamPrefix + "8", "2"}, {backupPhone, "1"}} {
		phones.Text(reply[0], reply[1])
	}
	want := []string{"Bed 4: Accept", "Bed 7: Accept", "Drill: Away", "Lunch: Salad", "Supper: Fish"}
	testenv.Equal(t, "replies", s.pollReplies(len(want)), want)
	testenv.Contains(t, s.queue(0, "alarms"), "No alarm is awaited or unanswered.")

	pager.await(t, "New")
	pager.await(t, "Last")
	pager.await(t, "Urgent")
	got := pager.all()
	without := func(texts ...string) []string {
		return slices.DeleteFunc(slices.Clone(got), func(page string) bool { return slices.Contains(texts, strings.TrimPrefix(page, "5551001: ")) })
	}
	testenv.Equal(t, "pages of one priority", without("Urgent", "Last"), []string{"5551001: First", "5551001: Second", "5551001: Third", "5551001: New"})
	// On PostgreSQL, a page whose record the upgrade holds just then is passed by one of another priority.
	if testenv.Equal(t, "pages", len(got), 6); !strings.HasPrefix(store, "postgres") {
		testenv.Equal(t, "priorities", without("First", "Second", "New"), []string{"5551001: Urgent", "5551001: Third", "5551001: Last"})
		testenv.Equal(t, "the first page", got[0], "5551001: Urgent")
	}
	testenv.Equal(t, "texts", slices.Sorted(slices.Values(phones.all())), []string{
		askedPhone + ": Supper\nReply: 3 Fish 4 Rice", backupPhone + ": Bed 7\nReply: 1 Accept 2 Reject",
	})
}

// pollReplies collects so many of the desk's responses, each as "id: text", and sorts them.
func (s *server) pollReplies(count int) (replies []string) {
	s.t.Helper()
	var received []wctp.Receipt
	testenv.Eventually(s.t, fmt.Sprint(count, " replies"), func() bool {
		answer, err := s.client().Poll(s.t.Context(), &wctp.PollForMessages{PollerID: "desk", SecurityCode: "secret", Received: received})
		testenv.NoError(s.t, err)
		received = nil
		for _, m := range answer.Messages {
			received = append(received, wctp.Receipt{SequenceNo: m.SequenceNo})
			if reply, ok := m.Operation.(*wctp.MessageReply); ok {
				replies = append(replies, reply.ResponseTo+": "+reply.Payload.Text)
			} else {
				replies = append(replies, gist(m.Operation))
			}
		}
		return len(replies) >= count
	})
	slices.Sort(replies)
	return replies
}
