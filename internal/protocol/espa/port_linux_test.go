package espa

import (
	"context"
	"io"
	"testing"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestOnAPortXOFFIsACheckByteLikeAnyOther(t *testing.T) {
	pagers := new(bridgetest.Link)
	rig := bridgetest.Start(t, bridge.Config{
		Links: []bridge.LinkConfig{{Name: "pagers", Link: pagers}}, Routes: []bridge.Route{{Match: "123", Links: []string{"pagers"}}},
	})
	panel, port, err := pty.Open()
	if err != nil {
		testenv.Missing(t, "no pseudo-terminals: %v", err)
	}
	defer panel.Close()
	defer port.Close()
	input := NewInput(Config{Name: "calls", Port: port.Name()}, rig.Bridge, rig.Log)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error, 1)
	go func() { served <- input.Serve(ctx, nil) }()
	testenv.Eventually(t, "the port to be open", func() bool { return input.Fault() == nil })

	for _, said := range []string{selectUs, call("123", "ROOM 1")} {
		_, err = panel.Write(line.Even.Apply([]byte(said)))
		testenv.NoError(t, err)
		answer := make([]byte, 1)
		_, err = io.ReadFull(panel, answer)
		testenv.NoError(t, err)
		testenv.Equal(t, "answer", string(answer), sayACK)
	}
	testenv.Eventually(t, "the page", func() bool { return len(pagers.Texts()) > 0 })
	testenv.Equal(t, "pages", pagers.Texts(), []string{"ROOM 1"})
	stop()
	testenv.NoError(t, <-served)
}
