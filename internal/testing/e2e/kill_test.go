package e2e

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// addLinks gives the ledger a TAP pool and the twilio, http and snpp links, with a phone that
// pages through Twilio. It returns TOML that goes straight after everyInput.
func (l *ledger) addLinks() string {
	const phone = "13035550123"
	t := l.t
	pooled, provider, room, far := newTerminal(t), newProvider(t), newChat(t), newTerminal(t)
	carrier := serve(t, writeConfig(t, wardInputs+"%s%s", far.link(), everyPagerTo("terminal")))
	l.outlets = append(l.outlets,
		outlet{"TAP pool", "556100", &pooled.inbox, 2}, outlet{"Twilio", "1303555015", &provider.inbox, 4},
		outlet{"HTTP", "chat-", &room.inbox, 4}, outlet{"SNPP", "557100", &far.inbox, 4})
	l.feeds = append(l.feeds, feed{"twilio", func(recipient, text string) { provider.Text(phone, "pageto:"+recipient+" "+text) }})
	return "doctor.devices = ['text:" + phone + "']\n" + pooled.poolLink(t) + provider.link() + room.link() + snppLink(carrier)
}

func TestTwentyKillsUnderLoadLoseNothing(t *testing.T) {
	t.Parallel()
	const kills = 20
	l := newLedger(t)
	config := writeConfig(t, everyInput+"%s%s%s%s", l.addLinks(), l.addInputs(), l.pager.link(), l.phones.link())
	// ends has, for each link, the number of pages that had arrived by each kill.
	ends := map[string][]int{}

	s := serve(t, config)
	l.aim(s)
	l.begin(50 * time.Millisecond)
	moments := rand.New(rand.NewPCG(7, 20))
	for kill := range kills {
		if kill%5 == 0 {
			l.flows() // however slow the machine, there is load to interrupt
		}
		<-time.After(time.Duration(moments.Int64N(int64(300 * time.Millisecond))))
		l.aim()
		s.kill()
		for _, o := range l.outlets {
			ends[o.link] = append(ends[o.link], len(o.device.all()))
		}
		s = serve(t, config)
		l.aim(s)
	}
	l.balance()
	s.terminate()

	for _, o := range l.outlets {
		pages, byKill := o.device.all(), make([]int, kills+1)
		repeats := repeated(pages)
		for _, position := range repeats {
			// The SMSC itself repeats a text whose answer it missed, so those count only in the total.
			if kill, _ := slices.BinarySearch(ends[o.link], position+1); !strings.Contains(pages[position], "phone") {
				byKill[kill]++
			}
		}
		t.Logf("%s: %d pages, with repeats by kill: %v", o.link, len(pages), byKill)
		if slices.Max(byKill) > 2*o.window || len(repeats) > 2*o.window*kills {
			t.Errorf("%s repeated %d pages: want at most %d for each kill", o.link, len(repeats), 2*o.window)
		}
	}

	// The bridge reads these pages again after a kill, and must know them by their ids.
	for _, input := range []string{"mailbox", "twilio"} {
		var stored []string
		for _, m := range decodeJSON[[]struct{ Text string }](t, s.queue(0, "list", "--json", "--limit", "1000", "--text", input+" page")) {
			stored = append(stored, m.Text)
		}
		testenv.Contains(t, strings.Join(stored, "\n"), input+" page ")
		testenv.Equal(t, "pages from "+input+" that were stored twice", len(repeated(stored)), 0)
	}
}
