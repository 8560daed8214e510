package bridge_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestRecipientsHoweverWritten(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		for recipient, want := range map[string]string{
			"5551002":                         "pager:5551002",
			"555-1002@Pager.Example.ORG":      "pager:5551002",
			"5551002@pager.example.org/chess": "pager:5551002",
			"5551002/chess":                   "pager:5551002",
			"NURSE":                           "pager:5551001",
			"+1 (202) 555-0199":               "phone:12025550199",
			"1.202.555.0199":                  "phone:12025550199",
		} {
			testenv.Equal(t, recipient, w.Get(w.Page(recipient, "x")).Deliveries[0].String(), want)
		}
	})
}

func TestRefusals(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		now, long := time.Now(), bridge.Body{Text: strings.Repeat("word ", 100)}
		for name, test := range map[string]struct {
			bridge.Message
			code string
			want bridge.Cause
		}{
			"no route":       {Message: page("42", "x"), want: bridge.UnknownRecipient},
			"empty":          {Message: page("", "x"), want: bridge.UnknownRecipient},
			"other domain":   {Message: page("5551002@other.example", "x"), want: bridge.UnknownRecipient},
			"impossible":     {Message: page("555100!", "x"), want: bridge.UnknownRecipient},
			"control":        {Message: page("555\r002", "x"), want: bridge.UnknownRecipient},
			"no code":        {Message: page("chief", "x"), want: bridge.WrongCode},
			"guarded number": {Message: page("555-9000@pager.example.org", "x"), code: "1", want: bridge.WrongCode},
			"right code":     {Message: page("5559000", "x"), code: "4711"},
			"uncut":          {Message: bridge.Message{Recipient: "5551002", Body: long, NoCut: true}, want: bridge.TooLong},
			"second device":  {Message: bridge.Message{Recipient: "nurse", Body: long, NoCut: true}},
			"huge":           {Message: page("5551002", strings.Repeat("x", 65<<10)), want: bridge.TooLong},
			"bytes":          {Message: bridge.Message{Recipient: "5551002", Body: bridge.Body{Data: []byte{0}}}, want: bridge.NoBinary},
			"late":           {Message: bridge.Message{Recipient: "5551002", Deadline: now.Add(-time.Second)}, want: bridge.AlreadyLate},
			"backwards":      {Message: bridge.Message{Recipient: "5551002", NotBefore: now.Add(time.Hour), Deadline: now.Add(time.Minute)}, want: bridge.EmptyPeriod},
			"far":            {Message: bridge.Message{Recipient: "5551002", NotBefore: now.AddDate(2, 0, 0)}, want: bridge.TooFarAhead},
			"never":          {Message: bridge.Message{Recipient: "5551002", Deadline: now.AddDate(7000, 0, 0)}},
		} {
			ticket, err := w.Submit(t.Context(), bridge.Submission{Message: test.Message, AuthorizationCode: test.code})
			testenv.Equal(t, name, causeOf(err), test.want)
			if pass(0); err == nil {
				testenv.Equal(t, name, w.Get(ticket.ID).State(), bridge.Sent)
			}
		}
	})
}

func TestARepeatIsNotANewPageAndANewPageIsNotARepeat(t *testing.T) {
	first := page("5551002", "Room 12")
	first.Origin = bridge.Origin{Sender: "ward", Ref: "7"}
	for name, test := range map[string]struct {
		change func(*world, *bridge.Message)
		repeat bool
	}{
		"same":            {func(*world, *bridge.Message) {}, true},
		"after a restart": {func(w *world, _ *bridge.Message) { w.Stop(); w.Start(w.config) }, true},
		"respelled":       {func(_ *world, m *bridge.Message) { m.Recipient = "555-1002" }, true},
		"sender":          {func(_ *world, m *bridge.Message) { m.Origin.Sender = "lab" }, false},
		"account":         {func(_ *world, m *bridge.Message) { m.Origin.Account = "lab" }, false},
		"id":              {func(_ *world, m *bridge.Message) { m.Origin.Ref = "8" }, false},
		"no id":           {func(w *world, m *bridge.Message) { m.Origin.Ref = ""; w.Accept(*m) }, false},
		"recipient":       {func(_ *world, m *bridge.Message) { m.Recipient = "5551003" }, false},
		"priority":        {func(_ *world, m *bridge.Message) { m.Priority = bridge.High }, false},
		"text":            {func(_ *world, m *bridge.Message) { m.Body.Text = "Room 13" }, false},
		"choices":         {func(_ *world, m *bridge.Message) { m.Body.Choices = []bridge.Choice{{Label: "Yes"}} }, false},
		"for later":       {func(_ *world, m *bridge.Message) { m.NotBefore = time.Now().Add(time.Hour) }, false},
		"window over":     {func(*world, *bridge.Message) { pass(10 * time.Minute) }, false},
		"first failed":    {func(w *world, _ *bridge.Message) { w.receipt(w.pager, bridge.Failed) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				id, second := w.Accept(first), first
				test.change(w, &second)
				ticket, err := w.Submit(t.Context(), bridge.Submission{Message: second})
				testenv.NoError(t, err)
				testenv.Equal(t, "repeat", ticket.Repeat, test.repeat)
				testenv.Equal(t, "same message", ticket.ID == id, test.repeat)
			})
		})
	}
}

func TestTrackNeedsAllThreeNames(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		m := page("5551002", "x")
		m.Origin.Sender = "ward"
		first, second := w.Get(w.Accept(m)).Tracking(), w.Get(w.Accept(m)).Tracking()
		_, err := w.Track(t.Context(), "Ward", "5551002@pager.example.org", first)
		testenv.NoError(t, err)
		for _, wrong := range [][3]string{
			{"lab", "5551002", first}, {"ward", "5551003", first}, {"ward", "5551002", first[:6] + second[6:]}, {"ward", "5551002", "1"},
		} {
			if _, err := w.Track(t.Context(), wrong[0], wrong[1], wrong[2]); !errors.Is(err, bridge.ErrNotFound) {
				t.Errorf("%v: got %v", wrong, err)
			}
		}
	})
}

func TestAdmit(t *testing.T) {
	network := func(prefix string) bridge.Networks {
		return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
	}
	directory := bridgetest.Directory(t, bridge.Config{Accounts: []bridge.Account{
		{Name: "Ward.example", Password: "secret", Senders: bridge.Patterns{"http://10.1.0.5*"}},
		{Name: "lab", Networks: network("10.2.0.0/16")},
	}})
	for _, test := range []struct {
		name, password, from, account string
		refusal                       bridge.Cause
	}{
		{"ward.example", "secret", "192.0.2.1", "ward.example", ""},
		{"joe@WARD.example:8080/app", "secret", "192.0.2.1", "ward.example", ""},
		{"http://10.1.0.5/wctp", "secret", "192.0.2.1", "ward.example", ""},
		{"joe@//ward.example.", "", "10.9.0.1", "", bridge.WrongPassword},
		{"ward.example", "Secret", "192.0.2.1", "", bridge.WrongPassword},
		{"lab", "", "::ffff:10.2.0.1", "lab", ""},
		{"lab", "", "10.9.0.1", "", bridge.WrongPassword},
		{"stranger", "", "10.9.0.1", "", ""},
		{"stranger", "secret", "192.0.2.1", "", bridge.UnknownSender},
	} {
		got, err := directory.Admit(bridge.Caller{Name: test.name, Password: test.password, Address: netip.MustParseAddr(test.from), Allow: network("10.9.0.0/16")})
		if causeOf(err) != test.refusal || got.Account != test.account {
			t.Errorf("%+v: got %+v, %v", test, got, err)
		}
	}
}

func TestTheCallerMayReuseItsBytes(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.phone.Fail(bridge.LinkDown)
		data := []byte{1}
		w.ask(bridge.Message{Recipient: nursePhone, Body: bridge.Body{Data: data}})
		data[0] = 2
		w.phone.Answer(nil)
		pass(5 * time.Second)
		testenv.Equal(t, "data", w.phone.Taken()[0].Body.Data, []byte{1})
	})
}

func TestOneSubmissionPagesARecipientOnceForEachTime(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		now := bridge.Submission{Message: page("5551002", "round")}
		held := now
		held.NotBefore = time.Now().Add(time.Minute)
		_, err := w.SubmitAll(t.Context(), []bridge.Submission{now, held, now, held})
		testenv.NoError(t, err)
		w.shows(w.pager, "round")
		pass(time.Minute)
		w.shows(w.pager, "round", "round")
	})
}
