package tap

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func (w *ward) linkTo(t *testing.T, config LinkConfig, from string) *Link {
	config.Address = "input.invalid:1"
	link, err := NewLink(config, nil)
	testenv.NoError(t, err)
	link.route.(*circuit).open = func(context.Context) (io.ReadWriteCloser, error) { return w.listener.Dial(from), nil }
	return link
}

func pageFor(pagerID, text string) *bridge.Outbound {
	return &bridge.Outbound{Address: pagerID, Body: bridge.Body{Text: text}}
}

func TestLinkPagesInput(t *testing.T) {
	for _, parity := range []string{"none", "even", "odd"} {
		t.Run(parity, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				w := newWard(t, InputConfig{
					Name: "ward", Parity: parity, Password: "sesame",
					Priority: bridge.High, ResponsesTo: "199", Choices: []string{"Accept", "Decline"},
				})
				link := w.linkTo(t, LinkConfig{Parity: parity, Password: "sesame", MultiBlock: true, LineBreaks: true}, "198.51.100.1")
				text := strings.Repeat("Bed 4 needs help\n", 40) + "now"
				_, err := link.Send(t.Context(), pageFor("123", text))
				testenv.NoError(t, err)
				synctest.Wait()

				taken := w.pagers.Taken()
				testenv.Equal(t, "pages taken", len(taken), 1)
				record := w.rig.Get(taken[0].ID)
				testenv.Equal(t, "origin", record.Message.Origin, bridge.Origin{Input: "ward", Account: "slow", Sender: "ward"})
				testenv.Equal(t, "body", record.Message.Body, bridge.Body{Text: text, Choices: []bridge.Choice{{Label: "Accept"}, {Label: "Decline"}}})
				testenv.Equal(t, "priority", record.Message.Priority, bridge.High)
				testenv.Equal(t, "way back", record.Return[0].Devices, []bridge.Device{{Link: "pagers", Address: "199"}})
			})
		})
	}
}

func TestLinkUnderstandsInputsRefusals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWard(t, InputConfig{Name: "ward", Password: "sesame"})
		classOf := func(password bridge.Secret, pagerID string) bridge.Class {
			_, err := w.linkTo(t, LinkConfig{Password: password}, "192.0.2.1").Send(t.Context(), pageFor(pagerID, "Bed 4"))
			failure, ok := errors.AsType[*bridge.Error](err)
			if !ok {
				t.Fatalf("Send gave %v", err)
			}
			return failure.Class
		}
		testenv.Equal(t, "unknown pager", classOf("sesame", "999"), bridge.Permanent)
		testenv.Equal(t, "wrong password", classOf("barley", "123"), bridge.LinkDown)
		w.rig.Crash()
		testenv.Equal(t, "no store", classOf("sesame", "123"), bridge.Temporary)
	})
}

func TestServeReportsWhatItCannotMend(t *testing.T) {
	if err := NewInput(InputConfig{Listening: true}, nil, nil).Serve(t.Context(), nil); err == nil {
		t.Error("served with nothing to serve")
	}
	listener := testenv.NewPipes()
	listener.Close()
	input := NewInput(InputConfig{Listening: true}, nil, nil)
	if err := input.Serve(t.Context(), listener); !errors.Is(err, net.ErrClosed) || input.Fault() == nil {
		t.Errorf("on a closed listener Serve gave %v, and Fault %v", err, input.Fault())
	}
}

func TestInputConfigMistakes(t *testing.T) {
	for _, test := range []struct {
		keys   string
		config InputConfig
	}{
		{"", InputConfig{Listening: true, Charset: "Windows-1252", Allow: networks("192.0.2.0/24")}},
		{"", InputConfig{Port: "COM3", Baud: 1200, Parity: "none", Charset: "UTF-8"}},
		{"", InputConfig{Address: "server.invalid:4001", Charset: "IBM850"}},
		{"listen", InputConfig{}},
		{"port", InputConfig{Listening: true, Port: "COM3"}},
		{"address", InputConfig{Listening: true, Address: "server.invalid:4001"}},
		{"address", InputConfig{Port: "COM3", Address: "server.invalid:4001"}},
		{"baud address", InputConfig{Address: "4001", Baud: 9600}},
		{"allow parity", InputConfig{Port: "COM3", Parity: "mark", Allow: networks("192.0.2.0/24")}},
		{"charset", InputConfig{Port: "COM3", Charset: "latin1"}},
		{"charset", InputConfig{Listening: true, Charset: "runes"}},
		{"charset", InputConfig{Listening: true, Charset: "Shift_JIS"}},
		{"charset", InputConfig{Listening: true, Charset: "IBM037"}},
		{"password password", InputConfig{Listening: true, Password: bridge.Secret(strings.Repeat("é", 200))}},
		{"choices choices t4", InputConfig{Listening: true, Choices: make([]string, 33), T4: -1}},
	} {
		var keys []string
		for _, problem := range test.config.Validate() {
			keys = append(keys, problem.Key)
		}
		if got := strings.Join(keys, " "); got != test.keys {
			t.Errorf("%+v: got problems with %q, want %q", test.config, got, test.keys)
		}
	}
}
