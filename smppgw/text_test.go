package smppgw

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

func composed(t *testing.T, config LinkConfig, page bridge.Outbound) (parts []*pdu.Message) {
	t.Helper()
	page.Address = alice
	bodies, failure := newComposer(config).compose(&page, &progress{})
	testenv.Equal(t, "failure", failure, nil)
	for _, body := range bodies {
		m, err := pdu.PDU{Body: body}.Message()
		testenv.NoError(t, err)
		parts = append(parts, m)
	}
	return parts
}

func encodes(t *testing.T, config LinkConfig, text string, coding byte, want string) {
	t.Helper()
	m := composed(t, config, bridge.Outbound{Body: bridge.Body{Text: text}})[0]
	testenv.Equal(t, "data_coding", m.Coding, coding)
	testenv.Equal(t, text, string(m.Short), want)
}

// splits checks the size of each part's user data, header included.
func splits(t *testing.T, config LinkConfig, text string, want ...int) {
	t.Helper()
	var sizes []int
	for _, m := range composed(t, config, bridge.Outbound{Body: bridge.Body{Text: text}}) {
		sizes = append(sizes, len(m.Content()))
	}
	testenv.Equal(t, "sizes", sizes, want)
}

func as(n int) string { return strings.Repeat("a", n) }

func TestS17AtSignIsZero(t *testing.T) {
	encodes(t, LinkConfig{}, "a@b@", 0, "a\x00b\x00")
	encodes(t, LinkConfig{Alphabet: "ucs2"}, "a@", 8, "\x00a\x00@")
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		w.deliver(from(alice, 0, "a\x00b\x00"))
		wide := from(alice, 0, "\x00a\x00@")
		wide.Coding = 8
		w.deliver(wide)
		w.expectTexts("a@b@", "a@")
	})
}

func TestS18CodingZeroVaries(t *testing.T) {
	encodes(t, LinkConfig{}, "@$_", 0, "\x00\x02\x11")
	encodes(t, LinkConfig{Alphabet: "ascii"}, "@$_", 0, "@$_")
	encodes(t, LinkConfig{Alphabet: "ascii", DataCoding: new(1)}, "@", 1, "@")
	encodes(t, LinkConfig{Alphabet: "latin1"}, "5µ", 3, "5\xb5")
	encodes(t, LinkConfig{}, "5µ", 8, "\x005\x00\xb5")
	run(t, LinkConfig{Alphabet: "ascii", NoUCS2: true}, func(t *testing.T, w *world) {
		w.Page(alice, "café")
		testenv.Equal(t, "respelled", string(w.accept("x").Short), "cafe")
		w.deliver(from(alice, 0, "@$_"))
		w.expectTexts("@$_")
	})
}

func TestS19EscapesCountTwiceAndStayWhole(t *testing.T) {
	splits(t, LinkConfig{}, as(160), 160)
	splits(t, LinkConfig{}, as(159)+"[", 6+153, 6+8)
	splits(t, LinkConfig{}, as(152)+"€"+as(10), 6+152, 6+12)
}

func TestS20SurrogatePairs(t *testing.T) {
	splits(t, LinkConfig{}, as(68)+"🚑", 140)
	splits(t, LinkConfig{}, as(69)+"🚑", 6+134, 6+8)
	splits(t, LinkConfig{}, as(66)+"🚑"+as(5), 6+132, 6+14)
	encodes(t, LinkConfig{}, "A🚑", 8, "\x00A\xd8\x3d\xde\x91")
}

func TestS21References(t *testing.T) {
	splits(t, LinkConfig{Alphabet: "ucs2"}, as(134), 140, 140)
	splits(t, LinkConfig{Alphabet: "ucs2", LongMessages: "udh16"}, as(134), 7+132, 7+132, 7+4)
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		w.Page(alice, as(200))
		first, second := w.accept("w"), w.accept("x")
		reference := first.Short[3]
		testenv.Equal(t, "class", first.Class, pdu.HasHeader)
		testenv.Equal(t, "header", second.Short[:6], []byte{5, 0, 3, reference, 2, 2})
		w.Page(alice, as(201))
		testenv.Equal(t, "next reference", w.accept("y").Short[3], reference+1)
	})
}

func TestS22GSMIsUnpacked(t *testing.T) { encodes(t, LinkConfig{}, "hello", 0, "hello") }

func TestS23InboundParts(t *testing.T) {
	forms := map[string]func(phone, number, data string) *pdu.Message{
		"udh": func(phone, number, data string) *pdu.Message {
			return from(phone, pdu.HasHeader, "\x05\x00\x03\x2a\x03"+number+data)
		},
		"udh16": func(phone, number, data string) *pdu.Message {
			return from(phone, pdu.HasHeader, "\x09\x70\x01\x00\x08\x04\x01\x2a\x03"+number+data)
		},
		"sar": func(phone, number, data string) *pdu.Message {
			return from(phone, 0, data, option(pdu.SARReference, "\x01\x2a"), option(pdu.SARTotal, "\x03"), option(pdu.SARNumber, number))
		},
	}
	for _, form := range forms {
		run(t, LinkConfig{}, func(t *testing.T, w *world) {
			w.deliver(form(alice, "\x03", " each"))
			w.deliver(form(alice, "\x01", "costs 5\x1b"))
			w.deliver(form(bob, "\x01", "do"))
			w.Stop()
			w.Start(w.config)
			w.deliver(form(alice, "\x01", "costs 5\x1b"))
			w.deliver(form(bob, "\x03", "give it"))
			w.expectTexts()
			w.deliver(form(alice, "\x02", "\x65"))
			w.expectTexts("costs 5€ each")
			pass(20 * time.Minute)
			w.expectTexts("costs 5€ each", "do [part 2 of 3 missing] give it")

			w.with(func() { w.replies = nil })
			for _, m := range [][2]string{{"\x01", "old"}, {"\x02", "er"}, {"\x01", "n"}, {"\x03", "w"}, {"\x02", "e"}} {
				w.deliver(form(alice, m[0], m[1]))
			}
			w.expectTexts("older [part 3 of 3 missing] ", "new")
			testenv.Equal(t, "sender", w.replies[1].From, alice)
		})
	}
}

func TestS24TextInThePayload(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		page := w.sent(alice, "ICU", "x")
		w.deliver(from("+"+alice, 0, "", option(pdu.Payload, "on my way")))
		testenv.Equal(t, "reply", w.Get(page).Responses[0].Body.Text, "on my way")
	})
}

func TestS25Validity(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, _ *world) {
		page := bridge.Outbound{Deadline: time.Now().Add(26*time.Hour + 123*time.Nanosecond).In(time.FixedZone("", -5*3600))}
		for setting, want := range map[string]string{"": "000001020001000R", "absolute": "000102020000000+", "omit": ""} {
			testenv.Equal(t, setting, composed(t, LinkConfig{Validity: setting}, page)[0].Validity, want)
		}
	})
}

func TestS26TextBeyondThePartLimit(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		text := strings.Repeat("word ", 200)
		w.Page(alice, text)
		w.accept("x")
		w.accept("y")
		last := w.accept("z").Short
		testenv.Equal(t, "total and number", last[4:6], []byte{3, 3})
		testenv.Contains(t, string(last), "...(cut)")
		_, err := w.Submit(t.Context(), bridge.Submission{Message: bridge.Message{Recipient: bob, Body: bridge.Body{Text: text}, NoCut: true}})
		testenv.Equal(t, "refused", isRefusal(err), true)
		testenv.Equal(t, "cause", (<-w.send(t.Context(), bridge.Outbound{Body: bridge.Body{Text: as(153*255 + 1)}})).Cause, bridge.TooLong)
	})
}

func TestTextsAreAnsweredOnceStoredAndKeepTheirOrder(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		verdicts := make(chan error)
		w.with(func() {
			w.beforeReply = func(reply bridge.Reply) error {
				if reply.Body.Text == "STOP" {
					return <-verdicts
				}
				return nil
			}
		})
		offerBoth := func() {
			w.offer(from(alice, 0, "STOP"))
			w.offer(from(alice, 0, "START"))
		}
		offerBoth()
		w.deliver(from(bob, 0, "not held up"))
		verdicts <- errors.New("disk full")
		testenv.Equal(t, "answers", w.statuses(), []pdu.Status{0, 0x64, 0x64})
		offerBoth()
		verdicts <- nil
		testenv.Equal(t, "answers", w.statuses()[3:], []pdu.Status{0, 0})
		w.expectTexts("not held up", "STOP", "START")
		offerBoth()
		verdicts <- &bridge.Refusal{Text: "no"}
		w.statuses()
		w.offer(from(alice, pdu.HasHeader, "\x09cut"))
		testenv.Equal(t, "answers", w.statuses()[5:], []pdu.Status{0x65, 0, 0x65})
	})
}

func TestAddresses(t *testing.T) {
	for address, want := range map[string]pdu.Address{
		"+1 (202) 555-0123": {TON: 1, NPI: 1, Value: alice}, "07700900123": {NPI: 1, Value: "07700900123"},
		"4000": {Value: "4000"}, "Pager": {TON: 5, Value: "Pager"}, "": {},
	} {
		testenv.Equal(t, address, wireAddress(address, nil, nil), want)
	}
	testenv.Equal(t, "overridden", wireAddress(alice, new(2), new(0)), pdu.Address{TON: 2, Value: alice})
	run(t, LinkConfig{Source: "Pager"}, func(t *testing.T, w *world) {
		abilities, err := w.link.Abilities("+1 202.555.0123")
		testenv.NoError(t, err)
		testenv.Equal(t, "address", abilities.Address, alice)
		testenv.Equal(t, "replies to a name", abilities.Replies, bridge.NoReplies)
		for _, address := range []string{"", "+", "12\x003", "icu", strings.Repeat("1", 21)} {
			_, err := w.link.Abilities(address)
			testenv.Equal(t, address, errors.Is(err, errNoNumber), true)
		}
	})
}

func TestOneWideCharacterDoesNotCostTheEndOfAText(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		filler := strings.Repeat("label value ", 20)
		page := w.sent(alice, "🔥 Müller’s "+filler+"39°C", "x1", "x2")
		testenv.Equal(t, "text", w.Get(page).Deliveries[0].Parts, []string{"Müller's " + filler + "39 degC"})
	})
}
