package roster_test

import (
	"fmt"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestStoredNamesStandBesideThoseOfFiles(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("Bed 10", "pager:210")
		w.subscriber("bed 2", "pager:202")
		testenv.NoError(t, w.tryGroup("beds", "bed 10", "bed 2", "team"))
		w.subscriber("bed 2", "pager:222")
		w.reaches("beds", "101 103 210 222")
		testenv.Equal(t, "names", w.Directory().Names("b", 3), []string{"bed 2", "Bed 10", "beds"})
		w.Stop()
		w.Start(w.config)
		w.reaches("BED 10", "210")
	})
}

func TestWhatCannotBeStored(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		pager := []string{"pager:201"}
		w.subscriber("bed", "pager:201")
		w.subscriber("next", "pager:202", escalatingTo("bed"))
		testenv.NoError(t, w.tryGroup("inner", "bed"))
		testenv.NoError(t, w.tryGroup("outer", "inner", "ann"))
		for _, name := range []string{"ann", "TEAM", "oncall"} {
			refused(t, w.trySubscriber(name, roster.Subscriber{Devices: pager}), roster.Taken, "files")
			refused(t, w.Roster().Delete(t.Context(), roster.GroupKind, name), roster.Taken, "files")
		}
		refused(t, w.tryGroup("bed", "ann"), roster.Taken, "is a subscriber")
		for _, name := range []string{"", "a/b", "a\x00b", "\xff", ".."} {
			refused(t, w.trySubscriber(name, roster.Subscriber{Devices: pager}), roster.Invalid, "name")
		}
		for text, s := range map[string]roster.Subscriber{
			"at least one":    {},
			"link:address":    {Devices: []string{"201"}},
			`no link "fax"`:   {Devices: []string{"fax:1"}},
			"listed twice":    {Devices: []string{"pager:201", "PAGER:201"}},
			"escalate.after":  {Devices: pager, Escalate: &roster.Escalate{To: "ann"}},
			"bed > next >":    {Devices: pager, Escalate: &roster.Escalate{After: "1m", To: "next"}},
			"at least 22":     {Devices: pager, LocationToken: "short"},
			"none to keep":    {Devices: pager, AuthorizationCode: roster.Hidden},
			"capital letters": {Devices: pager, Location: &bridge.Location{Country: "usa"}},
		} {
			refused(t, w.trySubscriber("bed", s), roster.Invalid, text)
		}
		refused(t, w.tryGroup("inner", "outer"), roster.Invalid, "contains itself")
		refused(t, w.tryGroup("inner", "nobody"), roster.Invalid, `no recipient "nobody"`)
		var thousand []string
		for n := range 1000 {
			thousand = append(thousand, fmt.Sprintf("%03d", n))
		}
		refused(t, w.tryGroup("inner", thousand...), roster.Invalid, "group.outer.members: the group has 1001")
		w.reaches("outer", "101 201")
	})
}

func TestANameInUseCannotBeDeleted(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		remove := func(name string) error { return w.Roster().Delete(t.Context(), roster.SubscriberKind, name) }
		for n := range 5 {
			w.subscriber("s"+strconv.Itoa(n), "pager:20"+strconv.Itoa(n))
		}
		testenv.NoError(t, w.tryGroup("night", "s0"))
		w.subscriber("bed", "pager:301", escalatingTo("s1"))
		w.forward("cy", "s2", 2)
		testenv.NoError(t, w.tryShift("s3", 1, 2))
		for name, user := range map[string]string{"s0": "group night", "s1": "subscriber bed", "s2": "the forward of cy", "s3": "of schedule oncall"} {
			refused(t, remove(name), roster.Taken, user)
		}
		testenv.NoError(t, w.tryGroup("night", "cy"))
		w.subscriber("bed", "pager:301")
		w.forward("s4", "cy", 60)
		w.waitUntil(2)
		for n := range 5 {
			testenv.NoError(t, remove("s"+strconv.Itoa(n)))
		}
		refused(t, remove("s0"), roster.Missing, "no subscriber")
		w.subscriber("s4", "pager:204")
		w.reaches("s4", "204") // its forward went with it
	})
}

func TestASuspendedName(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("555", "pager:201")
		w.subscriber("bed", "pager:202", escalatingTo("555"))
		testenv.NoError(t, w.tryGroup("night", "555", "cy"))
		testenv.NoError(t, w.tryGroup("alone", "555"))
		testenv.NoError(t, w.tryShift("555", 0, 60))
		w.forward("chief", "555", 60)
		w.subscriber("555", "pager:201", suspended, escalatingTo("desk"))

		for _, recipient := range []string{"555", "201", "alone"} { // a route matches the first two
			testenv.Equal(t, recipient, w.cause(recipient, ""), bridge.UnknownRecipient)
		}
		const why = "555 is suspended"
		w.reaches("night", "103", why)
		w.reaches("oncall", "105", why, "falls back on desk")
		w.reaches("chief", "104", why)
		refused(t, w.tryForward("cy", "555", 0, 60), roster.Invalid, "suspended")
		id := w.Page("bed", "Asystole")
		w.waitUntil(4)
		w.rang("105 202")
		w.says(id, why, "paging desk")
	})
}

func TestCodesGuardStoredNamesAndTheirDevices(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		code := func(code string) func(*roster.Subscriber) {
			return func(s *roster.Subscriber) { s.AuthorizationCode = code }
		}
		causes := func() []bridge.Cause {
			return []bridge.Cause{w.cause("vip", ""), w.cause("201", ""), w.cause("202", ""), w.cause("vip", "4711")}
		}
		w.subscriber("vip", "pager:201", code("4711"))
		w.forward("vip", "cy", 60)
		testenv.Equal(t, "forwarded", causes(), []bridge.Cause{bridge.WrongCode, bridge.WrongCode, "", ""})
		w.subscriber("vip", "pager:202", code(roster.Hidden))
		w.Stop()
		w.Start(w.config)
		testenv.Equal(t, "with a new pager", causes(), []bridge.Cause{bridge.WrongCode, "", bridge.WrongCode, ""})
		shown, err := w.Roster().Subscriber("vip")
		testenv.NoError(t, err)
		testenv.Equal(t, "code", shown.AuthorizationCode, roster.Hidden)
	})
}

func TestFilesThatDisagreeWithTheStore(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("dee", "pager:201")
		w.subscriber("eve", "spare:1", func(s *roster.Subscriber) { s.Devices = append(s.Devices, "pager:202") })
		testenv.NoError(t, w.tryGroup("night", "cy", "dee"))
		w.forward("chief", "cy", 600)

		changed := wardConfig(w.pager, w.began)
		changed.Subscribers[2].Name, changed.Groups, changed.Links = "dee", nil, changed.Links[:1]
		w.Stop()
		w.Start(changed)
		w.reaches("dee", "103")
		w.reaches("eve", "202", `link "spare" no longer exists`)
		w.reaches("night", "103", "cy is passed over")
		w.reaches("chief", "104", "paged after all")
		var entries []string
		for _, c := range w.Roster().Conflicts() {
			entries = append(entries, c.Entry)
		}
		testenv.Equal(t, "conflicts", entries, []string{"group night", "subscriber dee", "subscriber eve", "the forward of chief"})
		testenv.Contains(t, w.Logged(), "the files and the store disagree")

		changed.Subscribers, changed.Groups = w.config.Subscribers, w.config.Groups
		w.Reload(bridgetest.Directory(t, changed))
		w.reaches("night", "103 201")
		w.subscriber("eve", "pager:202")
		testenv.Equal(t, "conflicts", w.Roster().Conflicts(), []roster.Conflict{})
	})
}

func TestWhatIsLongOverIsRemoved(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.forward("cy", "bob", 10)
		testenv.NoError(t, w.tryShift("cy", 0, 10))
		testenv.NoError(t, w.tryShift("cy", 0, 2*24*3600))
		w.Stop()
		time.Sleep(36 * 24 * time.Hour)
		w.Start(w.config)
		time.Sleep(time.Second)
		synctest.Wait()
		testenv.Equal(t, "entries", len(w.Roster().Directory().Ended(time.Now())), 1)
	})
}
