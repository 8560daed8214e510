package smppgw

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

func TestFullNumber(t *testing.T) {
	for _, c := range []struct {
		country     string
		ton         byte
		given, want string
	}{
		{"", national, "2025550123", "2025550123"},
		{"1", national, "2025550123", alice},
		{"1", 0, "2025550123", alice},
		{"1", national, alice, alice},
		{"1", 0, "4000", "4000"},
		{"1", 0, "447700900123", "447700900123"},
		{"1", 0, "+4740000000", "4740000000"},
		{"1", international, "4740000000", "4740000000"},
		{"44", 0, "07700900123", "447700900123"},
		{"44", national, "7700900123", "447700900123"},
		{"44", 0, "00" + alice, alice},
		{"47", 0, "4740000000", "4740000000"},
		{"91", national, "9100000000", "919100000000"},
		{"86", national, "13800000000", "8613800000000"},
	} {
		got, _ := fullNumber(pdu.Address{TON: c.ton, Value: c.given}, c.country)
		testenv.Equal(t, c.country+" "+c.given, got, c.want)
	}
}

func TestNationalNumbersFindTheirPhone(t *testing.T) {
	run(t, LinkConfig{CountryCode: "1"}, func(t *testing.T, w *world) {
		page := w.sent(alice, "ICU", "x1")
		unswapped := from(ourNumber[1:], pdu.TypeReceipt, "id:x1 stat:DELIVRD")
		unswapped.Destination.Value = alice[1:]
		w.deliver(unswapped)
		w.expect(page, bridge.Delivered)
		w.deliver(from(alice[1:], 0, "On my way"))
		testenv.Equal(t, "answered", w.Get(page).Legs[0].Answered, true)
		w.deliver(from(alice[1:], 0, "STOP"))
		testenv.Equal(t, "who is told of their STOP", w.next().Destination.Value, alice)
	})
}
