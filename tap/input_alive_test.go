package tap

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestKeepAlivesAreSignsOfLife(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ward bridge.Network
		testenv.NoError(t, ward.UnmarshalText([]byte("10.0.0.1")))
		in := NewInput(InputConfig{Name: "ward", Listening: true, Allow: bridge.Networks{ward}}, bridgetest.Start(t, bridge.Config{}).Bridge, nil)
		listener := testenv.NewPipes()
		go func() { _ = in.Serve(t.Context(), listener) }()
		for _, c := range []struct {
			from, says string
			alive      bool
		}{{"10.0.0.1", "", false}, {"10.0.0.1", "noise\r", false}, {"10.0.0.2", "\r", false}, {"10.0.0.1", "\r", true}, {"10.0.0.1", "ATI\r", true}, {"10.0.0.1", "\x1bPG1\r", true}} {
			began, conn := time.Now(), listener.Dial(c.from)
			go func() { _, _ = io.Copy(io.Discard, conn) }()
			_, _ = io.WriteString(conn, c.says) // a stranger has been hung up on
			time.Sleep(time.Second)
			conn.Close()
			testenv.Equal(t, c.from+" "+c.says, !in.LastHeard().Before(began), c.alive)
		}
	})
}
