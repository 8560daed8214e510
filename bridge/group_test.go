package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func crowdsPhone(n int) string { return fmt.Sprint(12025560000 + n) }

// crowd adds a group of phones that escalates to the chief, and an account that polls.
func crowd(size int) func(*world) {
	return func(w *world) {
		group := bridge.Group{Name: "crowd", Escalate: &bridge.Escalation{After: 10 * time.Second, To: "chief"}}
		for n := range size {
			group.Members = append(group.Members, crowdsPhone(n))
		}
		w.config.Groups = append(w.config.Groups, group)
		w.config.Accounts = []bridge.Account{{Name: "ward", Password: "secret", Poll: true}}
	}
}

func toCrowd() bridge.Message {
	m := question("crowd", "Major incident")
	m.Origin, m.ReturnTo = bridge.Origin{Account: "ward", Sender: "ward"}, bridge.ParseReturn("ward")
	m.Notify = bridge.Notify{Queued: true, Delivered: true}
	return m
}

// crowdCosts pages a group some times, and has each member confirm and answer each page.
func crowdCosts(t *testing.T, size, pages int) (costs []bridgetest.Cost) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		w.phone.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
			return bridge.Result{Refs: []string{p.Token}}, nil
		})
		for n := range pages {
			spy.Take()
			id := w.ask(toCrowd())
			for _, p := range w.phone.Taken()[n*size:] {
				testenv.NoError(t, w.phone.Reporter().Receipt(t.Context(), bridge.Receipt{Refs: []string{p.Token}, State: bridge.Delivered}))
				testenv.NoError(t, w.phone.Reporter().Reply(t.Context(), bridge.Reply{From: p.Address, Body: bridge.Body{Text: fmt.Sprint(2*n + 1)}}))
			}
			costs = append(costs, spy.Take())
			testenv.Equal(t, "responses", len(w.Get(id).Responses), 1+2*size)
		}
	}, crowd(size))
	return costs
}

func atMost(t *testing.T, what string, cost bridgetest.Cost, times float64, base bridgetest.Cost) {
	t.Helper()
	for _, pair := range [][2]int{{cost.Reads, base.Reads}, {cost.Writes, base.Writes}, {cost.Bytes, base.Bytes}} {
		if float64(pair[0]) > times*float64(pair[1]) {
			t.Errorf("%s costs %+v, over %g times %+v", what, cost, times, base)
		}
	}
}

func TestAGroupCostsInProportionToItsSize(t *testing.T) {
	atMost(t, "a group of 1,000", crowdCosts(t, 1000, 1)[0], 11, crowdCosts(t, 100, 1)[0])
}

func TestTheTenthPageToAGroupCostsNoMoreThanTheFirst(t *testing.T) {
	costs := crowdCosts(t, 20, 10)
	atMost(t, "the tenth page", costs[9], 1.1, costs[0]) // its ids and numbers are longer
}

func TestALargeGroupIsOneMessage(t *testing.T) {
	for name, spy := range map[string]*bridgetest.Spy{"our store": nil, "a program's store": {Foreign: true, Parallel: true}} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.spy(spy)
				id := w.ask(toCrowd())
				w.text(crowdsPhone(11), "1")
				w.text(crowdsPhone(3), "2")
				w.answer(id, bridge.Accepted, crowdsPhone(11))
				w.text(crowdsPhone(11), "2")
				w.paged("5559000")
				w.replies(id, "A", "Reject", "Reject")

				found, err := w.Search(t.Context(), bridge.Filter{})
				testenv.NoError(t, err)
				testenv.Equal(t, "messages", len(found), 1)
				testenv.Equal(t, "state", found[0].State(), bridge.Read)
				_, err = w.Record(t.Context(), id+1)
				testenv.Equal(t, "a member's row is no message", errors.Is(err, bridge.ErrNotFound), true)
				testenv.Equal(t, "nor can it be cancelled", errors.Is(w.Cancel(t.Context(), id+1, "kim"), bridge.ErrNotFound), true)

				var told []string
				for acks := []bridge.Ack(nil); len(told) == 0 || len(acks) > 0; {
					parcels, err := w.Poll(t.Context(), "ward", acks, 2)
					testenv.NoError(t, err)
					acks = nil
					for _, p := range parcels {
						testenv.Equal(t, "message", p.ID, id)
						told, acks = append(told, string(p.Response.Kind)), append(acks, bridge.Ack{Sequence: p.Sequence})
					}
				}
				testenv.Equal(t, "told", told, []string{"queued", "delivered", "reply", "delivered", "reply", "reply"})
			}, crowd(12))
		})
	}
}

func TestCancelAndRetryReachEveryMember(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		testenv.NoError(t, w.Pause(t.Context(), "phone", true, "kim"))
		id := w.ask(page("crowd", "x"))

		// Only the head's commit gets through, and that must be enough.
		spy.OnSave(func(r *bridge.Record) error {
			if r.Member != nil {
				return errors.New("the disk is full")
			}
			return nil
		})
		testenv.NoError(t, w.Cancel(t.Context(), id, "kim"))
		spy.OnSave(nil)
		testenv.NoError(t, w.Pause(t.Context(), "phone", false, "kim"))
		w.shows(w.phone)
		testenv.Equal(t, "state and notices", fmt.Sprint(w.Get(id).State(), " ", len(w.Get(id).Responses)), "cancelled 150")

		spy.Take()
		testenv.NoError(t, w.Retry(t.Context(), id, "kim"))
		w.answer(id, bridge.Awaited, "")
		testenv.Equal(t, "texts", len(w.phone.Taken()), 150)
		if cost := spy.Take(); cost.LargestCommit > 65 {
			t.Errorf("%+v", cost)
		}
	}, crowd(150))
}

func TestALargeGroupIsErasedInSteps(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		id := w.ask(page("crowd", "x"))
		testenv.NoError(t, w.Acknowledge(t.Context(), id, "kim"))
		spy.Take()
		pass(10 * time.Second)
		cost := spy.Take()
		testenv.Equal(t, "erased, and the most at once", [2]int{cost.Writes, cost.LargestCommit}, [2]int{201, 64})
	}, crowd(200), func(w *world) { w.config.Retention = 5 * time.Second })
}

// staff adds a group of subscribers s0, s1 and so on, whose devices are as given.
func staff(size int, devices func(n int) []bridge.Device) func(*world) {
	return func(w *world) {
		group := bridge.Group{Name: "staff", Escalate: &bridge.Escalation{After: 10 * time.Minute, To: "chief"}}
		for n := range size {
			w.config.Subscribers = append(w.config.Subscribers, bridge.Subscriber{Name: fmt.Sprint("s", n), Devices: devices(n)})
			group.Members = append(group.Members, fmt.Sprint("s", n))
		}
		w.config.Groups = append(w.config.Groups, group)
	}
}

func phoneThenWardsPager(n int) []bridge.Device {
	return []bridge.Device{{Link: "phone", Address: crowdsPhone(n)}, {Link: "pager", Address: "5550000"}}
}

func TestALargeGroupsLastResortIsPagedOnceForAll(t *testing.T) {
	run := func(size int) (cost bridgetest.Cost) {
		inWorld(t, func(_ *testing.T, w *world) {
			spy := w.spy(new(bridgetest.Spy))
			w.phone.Fail(bridge.Permanent)
			id := w.ask(page("staff", "Major incident"))
			w.shows(w.pager, "Major incident")
			w.told(id)
			w.receipt(w.pager, bridge.Delivered)
			cost = spy.Take()
			w.told(id, slices.Repeat([]bridge.ResponseKind{bridge.NoticeDelivered}, size)...)
		}, staff(size, phoneThenWardsPager))
		return cost
	}
	atMost(t, "a group of 200", run(200), 11, run(20))
}

func TestALastResortThatFailsIsRetriedOnceForAll(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.phone.Fail(bridge.Permanent)
		id := w.ask(page("staff", "x"))
		w.receipt(w.pager, bridge.Failed)
		w.told(id, slices.Repeat([]bridge.ResponseKind{bridge.NoticeFailed}, 12)...)
		testenv.NoError(t, w.Retry(t.Context(), id, "kim"))
		w.paged("5550000", "5559000", "5550000")
		testenv.Equal(t, "lost legs", len(w.Get(id).Responses), 12)
	}, staff(12, phoneThenWardsPager))
}

func TestAWholeGroupFailsOverWhenItsLinkGoesDown(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		w.ask(page("staff", "Major incident"))
		testenv.Equal(t, "texts", len(w.phone.Taken()), 200)
	}, staff(200, func(n int) []bridge.Device {
		return []bridge.Device{{Link: "pager", Address: fmt.Sprint(5552000 + n)}, {Link: "phone", Address: crowdsPhone(n)}}
	}))
}

func TestSomebodyWhoWasPagedTwiceCanTakeTheirYesBack(t *testing.T) {
	for _, size := range []int{8, 9} {
		inWorld(t, func(t *testing.T, w *world) {
			id := w.ask(page("s0", "Bed 4"))
			pass(time.Second)
			mails := slices.DeleteFunc(w.phone.Taken(), func(p bridge.Outbound) bool { return p.Address != crowdsPhone(0) })
			for i, want := range []bridge.Answer{bridge.Accepted, bridge.Awaited} {
				testenv.NoError(t, w.phone.Reporter().Reply(t.Context(), bridge.Reply{Token: mails[i].Token, Body: bridge.Body{Text: []string{"Yes", "No"}[i]}}))
				testenv.Equal(t, "answer", w.Get(id).Alarm.Answer, want)
			}
		}, staff(size, phoneThenWardsPager), func(w *world) {
			w.phone.Can.Replies = bridge.ByToken
			w.config.Subscribers[2].Escalate = &bridge.Escalation{After: time.Second, To: "staff"}
		})
	}
}

func TestEscalationsToALargeGroupDoNotShareATransaction(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		testenv.NoError(t, w.Pause(t.Context(), "phone", true, "kim"))
		for range 3 {
			w.Page("nurse", "Bed 4")
		}
		pass(time.Second)
		testenv.Equal(t, "rows added at once", spy.Take().MostAdded, 300)

		_, err := w.SubmitAll(t.Context(), slices.Repeat([]bridge.Submission{{Message: page("crowd", "x")}}, 17))
		testenv.Equal(t, "5,100 people at once", causeOf(err), bridge.Unsupported)
	}, crowd(300), func(w *world) { w.config.Subscribers[0].Escalate = &bridge.Escalation{After: time.Second, To: "crowd"} })
}

func TestAGroupWithADamagedMemberIsStillErased(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		testenv.NoError(t, w.Pause(t.Context(), "phone", true, "kim"))
		id := w.ask(page("crowd", "Major incident"))
		testenv.NoError(t, w.Store.Update(t.Context(), func(tx bridge.Tx) error {
			r, err := tx.Record(id + 1)
			if err != nil {
				return err
			}
			*r = bridge.Record{ID: r.ID, Received: tx.Now(), Legs: []bridge.Leg{{State: bridge.Failed}}} // as a store's stand-in is
			return tx.Save(r)
		}))
		pass(30 * time.Second)
		_, err := w.Record(t.Context(), id)
		testenv.Equal(t, "erased", errors.Is(err, bridge.ErrNotFound), true)
	}, crowd(10), func(w *world) { w.config.Retention, w.config.ExpireAfter = 5*time.Second, 5*time.Second })
}
