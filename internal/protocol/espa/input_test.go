package espa

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAnEnquiryIsAPollOrASelectionByWhatCameBefore(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		p.says(poll2, sayEOT, sayEOT+poll2, sayEOT)
		p.says(selectUs, sayACK, poll2, sayACK, call("123", "BED 4"), sayACK, call("007", "ROOM 1")+"\r", sayACK, sayEOT, "")
		p.says(poll1+"3\x05", "", call("123", "for station 3"), "", sayEOT+poll2, sayEOT)
		p.says(poll1, "")
		time.Sleep(silenceTime)
		p.hears("")
		p.says(poll2, sayEOT)
		p.paged("BED 4", "ROOM 1")
	})
}

func TestRecordsBecomeAPage(t *testing.T) {
	atPanel(t, Config{To: "001", Priority: bridge.Low, Charset: "iso646-de", Choices: []string{"Accept"}}, func(t *testing.T, p *panel) {
		p.sends(
			string(frame("1", " 6\x1f2", "D\x1f17", "2\x1fT}r 4", "1\x1f007", "")), call("007", "Bed 5", "6\x1f3", "4\x1f2"),
			string(frame("1", "FIRE ZONE 3")), call("007", "Bed 6", "4\x1f7"),
		)
		var got []string
		for id := range bridge.ID(4) {
			m := p.Get(id + 1).Message
			got = append(got, fmt.Sprint(m.Recipient, " ", m.Priority, " ", m.Body.Text, m.Body.Choices))
		}
		testenv.Equal(t, "pages", got, []string{"007 high Tür 4[{Accept }]", "007 normal Bed 5[{Accept }]", "001 low FIRE ZONE 3[{Accept }]", "007 low Bed 6[{Accept }]"})
	})
}

func TestRefusals(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		p.says(selectUs, sayACK, strings.Replace(call("123", "BED 4"), "4", "5", 1), "1\x15")
		for _, unfit := range []string{
			call("999", "BED 4"), call("", "BED 4"), call("123", "BED 4", "1\x1f007"), call("123", "", "4\x1f6"),
			call("123", strings.Repeat("x", maxBlock)), string(frame("7", "1\x1f123")), string(frame("3", "1\x1f123")),
		} {
			p.says(unfit, "3\x15")
		}
		p.says(string(frame("2", "8\x1f1")), sayACK)
		p.says(call("123", "BED 4")[:9]+sayEOT, "", poll2, sayEOT)
		p.paged()
		p.Crash()
		p.says(selectUs, sayACK, call("123", "BED 4"), "2\x15")
		testenv.Equal(t, "the log has text", strings.Contains(p.Logged(), "BED"), false)
	})
}

func TestACallThatIsNotUnderstoodIsKeptOnRecord(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		p.says(selectUs, sayACK, string(frame("7", "1\x1f123")), "3\x15")
		p.says(call("123", "BED 4", "1\x1f007"), "3\x15", string(frame(headerTelephoneCall, "1\x1f123")), "3\x15")
		testenv.Contains(t, p.Get(1).Events[1].Text, "not paged: the block has record 1 twice")
		testenv.Contains(t, p.Get(2).Events[1].Text, "not paged: a call to a telephone line")
		p.paged()
	})
}

func TestAStrangerIsNotHeard(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		p.connect("198.51.100.1")
		synctest.Wait()
		_, err := io.WriteString(p.conn, call("123", "BED 4"))
		testenv.Contains(t, fmt.Sprint(err), "closed pipe")
	})
}

func TestARepeatIsDroppedAndAReminderIsNot(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		bed := call("007", "BED 4")
		p.says(selectUs, sayACK, bed, sayACK, bed, sayACK, sayEOT, "")
		p.paged("BED 4")
		p.sends(bed)
		p.says(bed, sayACK) // with no selection
		time.Sleep(repeatTime)
		p.says(bed, sayACK)
		p.paged("BED 4", "BED 4", "BED 4", "BED 4")
	})
}

func TestASlowStoreHoldsUpNoPollAndSendsNoLateAnswer(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		stalled := p.stallStore(3 * time.Second)
		p.says(selectUs, sayACK, call("007", "BED 4"), "", sayEOT+poll2, sayEOT)
		p.says(selectUs, sayACK, call("007", "BED 5"), "2\x15", sayEOT, "")
		stalled.Wait()
		p.hears("")
		p.sends(call("007", "BED 4"), call("007", "BED 5"))
		p.paged("BED 4", "BED 5")
	})
}

func TestAResetClearsItsOwnCallAndNoOther(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		p.sends(call("123", "BED 4"), call("123", "BED 5"))
		p.sends(call("123", "", isReset), call("123", "BED 6", isReset), call("007", "BED 4", isReset))
		p.connect("192.0.2.2")
		p.sends(call("123", "BED 4", isReset))
		p.answers(bridge.Awaited, bridge.Awaited)
		testenv.Contains(t, p.Get(3).Events[1].Text, "2 calls are open")

		p.connect("192.0.2.1")
		p.sends(call("123", "bed  4", isReset))
		p.answers(bridge.Cleared, bridge.Awaited)

		p.Stop()
		p.Start(p.config)
		t.Cleanup(p.Stop)
		p.serve(p.input.config)
		p.sends(call("123", "", isReset))
		p.answers(bridge.Cleared, bridge.Cleared)
		p.paged("BED 4", "BED 5")
	})
}

func TestCallsThatAreNeverResetAreForgotten(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		old := time.Now().Add(-openTime-time.Second).AppendFormat(nil, time.RFC3339)
		for i := range listedAtOnce + 1 {
			testenv.NoError(t, p.input.calls.shelf.Put(t.Context(), place{address: "123"}.key(fmt.Sprint(i)), old))
		}
		p.sends(call("123", "BED 4"))
		testenv.NoError(t, p.input.calls.sweep(t.Context()))
		left, err := p.input.calls.shelf.List(t.Context(), "", 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "open calls", len(left), 1)
	})
}

func TestStatusesFollowACall(t *testing.T) {
	atPanel(t, Config{Status: true}, func(t *testing.T, p *panel) {
		told := func(want string) {
			t.Helper()
			time.Sleep(2 * followEvery)
			p.says(poll2, poll1, sayACK, want, sayACK, sayEOT)
		}
		p.sends(call("123", "BED 4"))
		told(status("123", "", inQueue))
		told(status("123", "", paged))
		p.sends(string(frame(headerStatusRequest, "1\x1f123")))
		told(status("123", "", paged))

		p.pagers.Fail(bridge.Permanent)
		p.sends(call("007", "BED 5"))
		told(status("007", "", inQueue))
		told(status("007", "", fault))

		p.pagers.Fail(bridge.LinkDown)
		p.sends(call("123", "BED 6"))
		told(status("123", "BED 6", inQueue))
		p.sends(call("123", "BED 6", isReset))
		told(status("123", "BED 6", terminated))
		testenv.NoError(t, p.Acknowledge(t.Context(), 1, "kim"))
		told(status("123", "", acknowledged))
		p.says(poll2, sayEOT)
	})
}

func TestAStatusThatIsNotTakenIsGivenUp(t *testing.T) {
	atPanel(t, Config{Status: true}, func(_ *testing.T, p *panel) {
		p.pagers.Fail(bridge.LinkDown)
		p.sends(call("123", "BED 4"))
		queued := status("123", "", inQueue)
		for _, dialogue := range [][]string{
			{poll2, poll1, sayEOT, ""},
			{poll2, poll1, sayACK, queued, "2\x15", sayEOT},
			{poll2, poll1, sayACK, queued, "1\x15", queued, "\x15", queued, "1\x15", sayEOT},
			{},
		} {
			p.says(append(dialogue, poll2, sayEOT)...)
			time.Sleep(offerPause)
		}
	})
}

func TestInControlItPollsAndTakesTurnsWithStatuses(t *testing.T) {
	atPanel(t, Config{Control: true, Status: true, PollEvery: bridge.Duration(time.Second)}, func(t *testing.T, p *panel) {
		next := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			p.hears(want)
		}
		next(time.Second, poll2)
		p.says(sayEOT, "")
		next(time.Second, poll2)
		p.says(poll1, sayACK, call("007", "BED 4"), sayACK, sayEOT, "")
		next(time.Second, poll1+poll2)
		p.says(sayACK, status("007", "", inQueue), sayACK, sayEOT)
		next(time.Second, poll2)
		next(pollAnswerTime, sayEOT)
		p.paged("BED 4")

		testenv.NoError(t, p.input.Fault())
		time.Sleep(downTime)
		testenv.Contains(t, fmt.Sprint(p.input.Fault()), "station 2 does not answer polls")
	})
}

func TestPollingThatStopsIsAFault(t *testing.T) {
	atPanel(t, Config{}, func(t *testing.T, p *panel) {
		testenv.NoError(t, p.input.Fault())
		time.Sleep(downTime)
		p.says("noise"+sayEOT+"3\x05"+sayEOT, "")
		testenv.Contains(t, fmt.Sprint(p.input.Fault()), "station 1 does not poll")
		p.says(poll2, sayEOT)
		testenv.NoError(t, p.input.Fault())
		testenv.Equal(t, "last heard", p.input.LastHeard(), time.Now())
	})
}

func TestASenderThatNeverPolls(t *testing.T) {
	atPanel(t, Config{NoPolling: true, LoneSelect: true, Station: new(5)}, func(t *testing.T, p *panel) {
		time.Sleep(2 * downTime)
		testenv.NoError(t, p.input.Fault())
		p.says("5\x05", sayACK, call("007", "BED 4"), sayACK)
		p.paged("BED 4")
	})
}

func TestConfigMistakes(t *testing.T) {
	for want, c := range map[string]Config{
		"":                     {Port: "COM3", Station: new(1), Charset: "iso646-se"},
		"listen":               {},
		"address":              {Address: "server"},
		"parity charset":       {Port: "COM3", Parity: "mark", Charset: "ISO-8859-1"},
		"station":              {Listening: true, Station: new(12)},
		"peer":                 {Listening: true, Peer: new(2)},
		"stop_bits poll_every": {Listening: true, StopBits: 2, PollEvery: bridge.Duration(time.Second)},
		"no_polling status":    {Listening: true, Control: true, NoPolling: true, Status: true},
	} {
		var keys []string
		for _, problem := range c.Validate() {
			keys = append(keys, problem.Key)
		}
		testenv.Equal(t, "mistakes", strings.Join(keys, " "), want)
	}
}

func TestACallIsStoredThoughItsSenderHangsUp(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		stalled := p.stallStore(time.Second)
		p.says(selectUs, sayACK, call("007", "BED 4"), "")
		p.conn.Close()
		stalled.Wait()
		p.paged("BED 4")
	})
}

func TestTextsThatCannotBeReadAreStillToldApart(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		const ward, toilet = "\xcf\xe0\xeb\xe0\xf2\xe0 4", "\xd2\xf3\xe0\xeb\xe5\xf2 4" // Russian, in a code page that was not set
		p.sends(call("123", ward), call("123", toilet), call("123", ward, isReset))
		p.answers(bridge.Cleared, bridge.Awaited)
	})
}

func TestALineBreakInATextCostsNoWords(t *testing.T) {
	atPanel(t, Config{}, func(_ *testing.T, p *panel) {
		p.sends(call("007", "FIRE", "WARD 4", "3"), string(frame(headerCall, "1\x1f007", "BED 5")))
		p.paged("FIRE WARD 4", "BED 5")
	})
}

// FuzzStation plays any bytes on the line, after which a call must still get through.
func FuzzStation(f *testing.F) {
	f.Add([]byte(selectUs+call("123", "BED 4")+sayEOT+poll2+sayACK+"1\x15"+sayACK), false)
	f.Add([]byte(poll1+call("123", "", isReset)+sayACK+sayACK+"3\x15"), true)
	f.Fuzz(func(t *testing.T, bytes []byte, control bool) {
		var storing sync.WaitGroup
		var last string
		s := &station{
			config: &Config{Control: control}, scanner: scanner{parity: line.None}, log: slog.New(slog.DiscardHandler), heard: func() {},
			statuses: &statuses{waiting: [][]byte{statusBlock("123", "", paged)}},
			receiver: receiver{background: &storing, take: func(_ context.Context, body string) verdict {
				last = body
				return taken
			}},
		}
		s.enter(idle)
		own, peer := s.config.stations()
		const pause = 0xFF
		after := append([]byte{pause, eot, peer, enq, own, enq}, call("123", "BED 4")...)
		for _, b := range slices.Concat(bytes, after) {
			if b == pause {
				s.timeOut()
			} else {
				s.feed(t.Context(), b)
				storing.Wait()
			}
		}
		testenv.Equal(t, "the last block", last, "1\x021\x1f123\x1e2\x1fBED 4")
		testenv.Equal(t, "its answer", s.receiver.answer(), taken)
	})
}
