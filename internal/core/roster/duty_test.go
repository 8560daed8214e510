package roster_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAForwardHoldsHoweverThePersonIsReached(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.forward("101", "bob", 10) // by her number
		const why = "ann is forwarded to bob until 2000-01-01 00:00 UTC"
		w.reaches("ANN", "102")
		w.reaches("101", "102", "101, a device of ann, is forwarded to bob")
		w.reaches("team", "102 103", why)
		w.reaches("oncall", "102", "ann is on duty for oncall", why)
		w.reaches("900", "900") // the ward's phone is not hers alone

		w.subscriber("bed", "pager:201", escalatingTo("ann"))
		id := w.Page("bed", "Asystole")
		w.waitUntil(4)
		w.rang("102 201")
		w.says(id, why)
		testenv.NoError(t, w.Acknowledge(t.Context(), id, "the test"))

		w.forward("bob", "cy", 10)
		w.reaches("team", "103") // once
		w.waitUntil(10)
		w.reaches("ann", "101")
	})
}

func TestANameMayBeTypedInAnyCaseAndWithItsAccentsApart(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("Zoë", "pager:201")
		testenv.NoError(t, w.tryShift("ZOE\u0308", 0, 10))
		w.forward("zoe\u0308", "BOB", 5)
		w.reaches("oncall", "102", "Zoë is on duty for oncall until 2000-01-01 00:00 UTC, as changed by root",
			"Zoë is forwarded to bob until 2000-01-01 00:00 UTC, by root")
		w.waitUntil(5)
		w.reaches("zoe\u0308", "201")
	})
}

func TestAForwardKeepsTheEscalationOfTheNameAddressed(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.forward("ann", "bob", 60)
		w.forward("cy", "bob", 60)
		w.Page("ann", "Asystole")
		testenv.Equal(t, "alarm", w.Get(w.Page("cy", "Lunch")).Alarm, nil)
		w.waitUntil(15)
		w.rang("102 102 104")
	})
}

func TestAForwardToOnesOwnOtherDevice(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.subscriber("dee", "pager:301", func(s *roster.Subscriber) { s.Devices = append(s.Devices, "pager:302") })
		w.forward("dee", "302", 60)
		w.reaches("dee", "302")
		w.reaches("301", "302")
	})
}

func TestLoopsAreRefused(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.forward("cy", "chief", 10)
		w.subscriber("solo", "pager:301")
		for _, loop := range [][3]string{
			{"bob", "BOB", "bob > bob"}, {"chief", "cy", "chief > cy > chief"}, {"chief", "103", "chief > 103 > chief"},
			{"ann", "team", "ann > team > ann"}, {"ann", "oncall", "ann > oncall > ann"}, {"solo", "301", "solo > 301 > solo"},
		} {
			refused(t, w.tryForward(loop[0], loop[1], 0, 10), roster.Invalid, loop[2])
		}
		refused(t, w.tryForward("desk", "oncall", 0, 41), roster.Invalid, "desk > oncall > desk")

		// What never overlaps is no loop.
		testenv.NoError(t, w.tryForward("chief", "cy", 10, 20))
		testenv.NoError(t, w.tryForward("ann", "oncall", 20, 40))
		refused(t, w.tryShift("ann", 30, 50), roster.Invalid, "oncall > ann > oncall")
		testenv.NoError(t, w.tryGroup("night", "bob"))
		w.forward("solo", "night", 10)
		refused(t, w.tryGroup("night", "bob", "solo"), roster.Invalid, "night > solo > night")
	})
}

func TestALoopThatAReloadMakesLosesNoPage(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.forward("bob", "team", 60)
		w.config.Groups = []bridge.Group{{Name: "team", Members: []string{"bob"}}}
		w.Reload(bridgetest.Directory(t, w.config))
		w.reaches("bob", "102", "so bob is paged after all")
		testenv.Contains(t, fmt.Sprint(w.Roster().Conflicts()), "the forward of bob", "bob > team > bob")
	})
}

func TestAScheduleMeansWhoeverIsOnDuty(t *testing.T) {
	inWard(t, func(_ *testing.T, w *ward) {
		w.subscriber("bed", "pager:201", escalatingTo("oncall"))
		w.waitUntil(18)
		w.Page("oncall", "Before the handover")
		step := w.Page("bed", "Escalates after it")
		w.rang("101 201")
		w.waitUntil(24)
		w.rang("102 104") // the first page goes to Ann's chief, though Bob is on duty by now
		w.says(step, "bob is on duty for oncall")
		w.waitUntil(40)
		w.rang("105")
		w.reaches("oncall", "105", "falls back on desk")
	})
}

func TestThePostedShiftThatIsLatestCounts(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		testenv.NoError(t, w.tryShift("cy", 0, 30))
		for range 9 { // past the tenth, where numbers and text sort apart
			testenv.NoError(t, w.tryShift("desk", 5, 10))
		}
		testenv.NoError(t, w.tryShift("chief", 0, 10))
		w.reaches("oncall", "104")
		calendar, _ := w.Roster().Directory().Calendar("oncall", w.at(0), w.at(60))
		var turns []string
		for _, turn := range calendar.Turns {
			turns = append(turns, fmt.Sprint(turn.Who, " ", turn.End.Sub(w.began)))
		}
		testenv.Equal(t, "turns", turns, []string{"[chief] 10s", "[cy] 30s", "[bob] 40s", "[] 1m0s"})
		_, err := w.Roster().DeleteShift(t.Context(), "oncall", calendar.Posted[0].Number)
		testenv.NoError(t, err)
		w.reaches("oncall", "103")
		refused(t, w.tryShift("nobody", 0, 10), roster.Invalid, `no recipient "nobody"`)
		refused(t, w.tryShift("cy", 10, 10), roster.Invalid, "end after it starts")
	})
}

func TestAHeldPageIsForWhoeverIsMeantWhenItIsDue(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("gone", "pager:301")
		w.subscriber("away", "pager:302")
		w.forward("chief", "desk", 60)
		toCy, toChief, toGone, toAway := w.hold("cy", 3), w.hold("chief", 3), w.hold("gone", 3), w.hold("away", 3)
		w.rang("777 777 777 777") // the notices that they are queued
		testenv.NoError(t, w.tryGroup("pair", "401", "402"))
		w.forward("cy", "pair", 60)
		_, err := w.Roster().DeleteForward(t.Context(), "chief")
		testenv.NoError(t, err)
		testenv.NoError(t, w.Roster().Delete(t.Context(), roster.SubscriberKind, "gone"))
		w.subscriber("away", "pager:302", suspended)
		w.Stop()
		w.Start(w.config)
		w.waitUntil(4)
		w.rang("104 301 401 402 777") // the last tells of the failure
		w.says(toCy, "cy is forwarded to pair")
		testenv.Equal(t, "states", []bridge.State{w.Get(toChief).State(), w.Get(toGone).State(), w.Get(toAway).State()}, []bridge.State{bridge.Sent, bridge.Sent, bridge.Failed})
		for _, d := range w.Get(toCy).Deliveries {
			testenv.Equal(t, "the leg of "+d.Address, w.Get(toCy).Legs[d.Leg].Devices[0], d.Device)
		}
	})
}

func TestAHeldPageTakesTheEscalationOfWhoeverIsOnDutyThen(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		testenv.NoError(t, w.tryShift("cy", 0, 10))
		w.hold("oncall", 2)
		testenv.NoError(t, w.tryShift("bob", 0, 10))
		w.waitUntil(8)
		w.rang("102 777")
		w.waitUntil(10)
		w.rang("105")
	})
}

func TestAHeldPageToALargeGroup(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		members := strings.Fields("401 402 403 404 405 406 407 408 409 410")
		testenv.NoError(t, w.tryGroup("all", members...))
		kept, cancelled := w.hold("all", 2), w.hold("all", 2)
		testenv.NoError(t, w.Cancel(t.Context(), cancelled, "the test"))
		w.rang(strings.TrimSpace(strings.Repeat("777 ", 2+len(members))))
		testenv.Equal(t, "state", w.Get(cancelled).State(), bridge.Cancelled)
		testenv.NoError(t, w.tryGroup("all", append(members[1:], "411")...))
		w.waitUntil(3)
		w.rang("402 403 404 405 406 407 408 409 410 411")
		testenv.Equal(t, "state", w.Get(kept).State(), bridge.Sent)
	})
}

func TestARetryGoesToWhoeverIsMeantByThen(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		testenv.NoError(t, w.tryShift("cy", 0, 10))
		id := w.hold("oncall", 5)
		testenv.NoError(t, w.Cancel(t.Context(), id, "the test"))
		w.rang("777 777")
		testenv.NoError(t, w.tryShift("chief", 0, 10))
		testenv.NoError(t, w.Retry(t.Context(), id, "the test"))
		w.waitUntil(6)
		w.rang("104")
	})
}

func TestAClerksLimits(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		const month = 30 * 24 * time.Hour
		try := func(to string, length time.Duration, by roster.Author) []error {
			_, forwardErr := w.Roster().PutForward(t.Context(), directory.Forward{Name: "cy", To: to, Until: w.began.Add(length)}, by)
			_, shiftErr := w.Roster().PostShift(t.Context(), "oncall", directory.Shift{Who: to, Start: w.began, End: w.began.Add(length)}, by)
			return []error{forwardErr, shiftErr}
		}
		clerk := roster.Author{Name: "kim", Clerk: true}
		for _, err := range try("555", time.Hour, clerk) {
			refused(t, err, roster.NotAllowed, "in the directory")
		}
		for _, err := range try("chief", month+time.Second, clerk) {
			refused(t, err, roster.NotAllowed, "30 days")
		}
		w.reaches("cy", "103")
		testenv.Equal(t, "a clerk's month", try("chief", month, clerk), []error{nil, nil})
		testenv.Equal(t, "an admin's year", try("555", 12*month, admin()), []error{nil, nil})
	})
}
