package imap

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	goimap "github.com/emersion/go-imap/v2"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// failing makes the server answer one command with an error.
func (r *rig) failing(command string, err error) {
	r.box.Obstruct(func(given string) error {
		if given == command {
			return err
		}
		return nil
	})
}

func (r *rig) fault(pieces ...string) {
	r.t.Helper()
	testenv.Contains(r.t, fmt.Sprint(r.input.Fault()), pieces...)
}

func TestAMailStaysUntilItIsStored(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.Stop()
		r.Spy = new(bridgetest.Spy)
		r.Start(r.settings)
		r.Spy.OnCommit(func() error { return errors.New("no word of the commit") })
		r.Spy.OnSave(func(*bridge.Record) error { return errors.New("disk full") })
		r.start()
		r.deliver("%s\nBed 4", vouched)
		r.pass(time.Minute)
		r.folders(1, 0, 0)
		r.fault("cannot use its store")

		r.Spy.OnCommit(nil)
		r.Spy.OnSave(nil)
		r.pass(time.Minute)
		r.folders(0, 1, 0)
		r.paged("desk: Bed 4")
		testenv.NoError(t, r.input.Fault())
	})
}

func TestAMailThatWasPutOffDoesNotWaitForThePoll(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		r.failing("FETCH 1", errors.New("Try later"))
		r.start()
		r.box.Deliver(vouched+"\nBed 4", time.Now())
		r.paged()
		r.box.Obstruct(nil)
		r.pass(firstWait)
		r.paged("desk: Bed 4")
	})
}

func TestACrashBeforeTheMovePagesOnce(t *testing.T) {
	for name, header := range map[string]string{"with an id": "Message-ID: <1@example.org>\n", "with none": ""} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(_ *testing.T, r *rig) {
				crashed := make(chan struct{})
				r.box.Obstruct(func(command string) error {
					if command != "MOVE" {
						return nil
					}
					<-crashed
					return io.EOF
				})
				r.start()
				r.deliver("%s%s\nBed 4", vouched, header)
				r.Crash()
				r.stop()
				close(crashed)
				r.pass(3 * time.Hour) // far beyond repeat_window
				r.box.Obstruct(nil)
				r.Start(r.settings)
				r.start()
				r.paged("desk: Bed 4")
				r.folders(0, 1, 0)
			})
		})
	}
}

func TestAMailThatIsReadAgainRevivesNoPage(t *testing.T) {
	for _, fate := range []string{"failed", "cleared"} {
		t.Run(fate, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.Stop()
				r.settings.Rules = []bridge.Rule{{Text: "^Bed 4$", Key: "bed"}}
				r.Start(r.settings)
				if fate == "failed" {
					r.pager.Fail(bridge.Permanent)
				}
				slow := make(chan struct{})
				r.box.Obstruct(func(command string) error {
					if command == "MOVE" {
						<-slow
					}
					return nil
				})
				r.start()
				r.deliver("%s\nBed 4", vouched)
				if fate == "cleared" {
					cleared, err := r.Clear(t.Context(), bridge.Message{Origin: r.input.reader.Origin("nurse@example.org"), Key: "bed"})
					testenv.NoError(t, err)
					testenv.Equal(t, "cleared", cleared, 1)
				}
				r.start() // another node finds the mail still there
				r.pass(time.Second)
				close(slow)
				r.pass(time.Second)
				testenv.Equal(t, "attempts", r.pager.Attempts(), 1)
			})
		})
	}
}

func TestRepliesOutlastALongFailureOfTheStore(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.Stop()
		r.Spy = new(bridgetest.Spy)
		r.Start(r.settings)
		id, token := r.mailed()
		r.config.PollInterval = bridge.Duration(time.Minute)
		r.start()
		r.input.strangers.SetBurst(0) // as after a flood of spam
		r.Spy.OnCommit(func() error { return errors.New("no word of the commit") })
		r.Spy.OnSave(func(*bridge.Record) error { return errors.New("disk full") })
		r.deliver("From: bob@ward.test\nTo: pages+%s@example.org\n\nComing", token)
		r.pass(patience + time.Minute)
		r.folders(1, 0, 0)
		r.Spy.OnCommit(nil)
		r.Spy.OnSave(nil)
		r.pass(time.Minute)
		r.folders(0, 1, 0)
		testenv.Equal(t, "replies", len(r.Get(id).Responses), 1)
	})
}

func TestAMailThatCannotBeMovedIsStoredOnce(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.failing("MOVE", errors.New("Over quota"))
		r.start()
		r.deliver("%s\nBed 4", vouched)
		r.deliver("From: a@spam.test\n\nBuy")
		r.pass(time.Minute)
		r.fault(`moving mail to "Processed"`, "Over quota")
		r.stop()
		r.start()
		r.box.Obstruct(nil)
		r.pass(time.Minute)
		r.folders(0, 1, 1)
		testenv.Equal(t, "attempts and set aside", []int{r.pager.Attempts(), len(r.shown())}, []int{1, 1})
		notes, err := r.Shelf("box").List(t.Context(), "", 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "notes", notes, nil)
	})
}

func TestTwoNodesPageEachMailOnce(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		var moves atomic.Int32
		r.box.Obstruct(func(command string) error {
			if command == "MOVE" {
				time.Sleep(time.Duration(moves.Add(1)) * time.Millisecond) // so that both have read it
			}
			return nil
		})
		r.start()
		r.start()
		id, token := r.mailed()
		r.deliver("%s\nBed 4", vouched)
		r.deliver("%s\nBed 4", vouched) // another mail, with the same words
		r.deliver("From: bob@ward.test\nTo: pages+%s@example.org\n\nComing", token)
		r.paged("desk: Bed 4", "desk: Bed 4")
		testenv.Equal(t, "replies", len(r.Get(id).Responses), 1)
		testenv.Equal(t, "both nodes took each", moves.Load() >= 6, true)
	})
}

func TestAnOldBacklogIsNotPagedAndComesLast(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		id, token := r.mailed()
		const ancient = listedAtOnce + 20
		for range ancient {
			r.box.Deliver(vouched+"\nLast week", time.Now().Add(-7*24*time.Hour))
		}
		r.box.Deliver(vouched+"\nThis morning", time.Now().Add(-5*time.Hour))
		r.box.Deliver("From: bob@ward.test\nTo: pages+"+token+"@example.org\n\nComing", time.Now().Add(-5*time.Hour))
		r.box.Deliver(vouched+"\nBed 4", time.Now().Add(-time.Hour))
		var read []string
		r.box.Obstruct(func(command string) error {
			if strings.HasPrefix(command, "FETCH") {
				read = append(read, command)
			}
			return nil
		})
		r.start()
		r.paged("desk: Bed 4")
		testenv.Equal(t, "read", read, []string{"FETCH 523", "FETCH 521", "FETCH 522"})
		r.folders(0, 2, ancient+1)
		testenv.Equal(t, "late replies", len(r.Get(id).Responses), 1)
		testenv.Contains(t, strings.Join(r.shown(), "\n"), "This morning", "older than max_age", "Old mail in INBOX: 500", "Old mail in INBOX: 20")
	})
}

func TestAMailThatCannotBeReadHoldsUpNoOther(t *testing.T) {
	for name, answer := range map[string]error{"refused": errors.New("Corrupt"), "hangs up": io.EOF} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.failing("FETCH 1", answer)
				r.box.Page("1", "ann", "Bed 1")
				r.box.Page("2", "ann", "Bed 2")
				r.start()
				r.pass(2 * time.Minute)
				r.box.Page("3", "ann", "Bed 3")
				r.pass(2 * time.Second)
				r.paged("ann: Bed 2", "ann: Bed 3")
				r.fault("mail is stuck", "reading a mail")
				r.pass(patience)
				r.folders(0, 2, 1)
				testenv.Contains(t, r.shown()[0], "tried for six minutes")
				testenv.NoError(t, r.input.Fault())
			})
		})
	}
}

func TestASilentIdleOnlyDelaysAPage(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.failing("IDLE", errors.New("silent"))
		r.start()
		r.deliver("%s\nBed 4", vouched)
		r.paged()
		r.pass(9 * time.Second)
		r.paged("desk: Bed 4")
		testenv.Equal(t, "heard", time.Since(r.input.LastHeard()) < time.Second, true)
	})
}

func TestFaults(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.config.Password = "guess"
		r.start()
		r.fault("logging in", "NO")
		r.stop()

		r.config.Password = mailtest.Password
		r.failing("SELECT", errors.New("User is authenticated but not connected. "+mailtest.Password))
		r.start()
		r.fault(`opening the folder "INBOX"`, "not connected. ***")
		r.box.Obstruct(nil)
		r.pass(time.Minute)
		testenv.NoError(t, r.input.Fault())

		logged := r.Logged()
		var hungUp atomic.Bool
		r.box.Obstruct(func(command string) error {
			if command == "SEARCH" && !hungUp.Swap(true) {
				return io.EOF
			}
			return nil
		})
		r.pass(time.Minute)
		testenv.Equal(t, "the log after a routine end of the session", r.Logged(), logged)

		r.box.Obstruct(func(command string) error {
			if command == "SEARCH" {
				<-t.Context().Done()
			}
			return nil
		})
		r.pass(3 * stepTime)
		r.fault("did not answer")
	})
}

func TestASearchCannotNameEndlessMail(t *testing.T) {
	for _, set := range []goimap.UIDSet{{{Start: 1, Stop: 4e9}}, {{Start: 1}}} {
		_, err := expand(set)
		testenv.Contains(t, fmt.Sprint(err), "over a million")
	}
}
