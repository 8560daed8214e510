package e2e

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTwentyKillsUnderLoadLoseNothing(t *testing.T) {
	t.Parallel()
	const kills = 20
	l := newLedger(t)
	config := writeConfig(t, everyInput+"%s%s", l.pager.link(), l.phones.link())
	links := []*struct {
		name   string
		device *inbox
		window int
		// ends has the number of pages that had arrived by each kill.
		ends []int
	}{{name: "TAP", device: &l.pager.inbox, window: 1}, {name: "SMPP", device: &l.phones.inbox, window: 10}}

	s := serve(t, config)
	l.aim(s)
	l.begin(25 * time.Millisecond)
	moments := rand.New(rand.NewPCG(7, 20))
	for kill := range kills {
		if kill%5 == 0 {
			l.flows() // however slow the machine, there is load to interrupt
		}
		<-time.After(time.Duration(moments.Int64N(int64(300 * time.Millisecond))))
		l.aim()
		s.kill()
		for _, link := range links {
			link.ends = append(link.ends, len(link.device.all()))
		}
		s = serve(t, config)
		l.aim(s)
	}
	l.balance()
	s.terminate()

	for _, link := range links {
		pages, byKill := link.device.all(), make([]int, kills+1)
		repeats := repeated(pages)
		for _, position := range repeats {
			// The SMSC itself repeats a text whose answer it missed, so those count only in the total.
			if kill, _ := slices.BinarySearch(link.ends, position+1); !strings.Contains(pages[position], "phone") {
				byKill[kill]++
			}
		}
		t.Logf("%s repeats by kill: %v", link.name, byKill)
		if slices.Max(byKill) > 2*link.window || len(repeats) > 2*link.window*kills {
			t.Errorf("%s repeated %d pages: want at most %d for each kill", link.name, len(repeats), 2*link.window)
		}
	}
}
