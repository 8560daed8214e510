package web

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestHealthIsCheckedOnceASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		checks := 0
		h := Health{Log: slog.New(slog.DiscardHandler), Check: func(context.Context) error { checks++; return nil }}
		for range 30 {
			testenv.NoError(t, h.Result())
			time.Sleep(100 * time.Millisecond)
		}
		testenv.Equal(t, "checks", checks, 3)
	})
}
