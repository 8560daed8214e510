package watch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const pingEvery = time.Minute

// heldUp reports whether a page is overdue, as it may be on a link that is paused or behind.
func heldUp(links []bridge.LinkStatus) bool {
	return slices.ContainsFunc(view.Links(links), func(link view.LinkStatus) bool {
		return !link.Host && !link.Oldest.IsZero() && time.Since(link.Oldest) > view.Overdue
	})
}

// ping tells the watchdog that all is well, if that is due and the bridge proves
// healthy. It does not wait for the answer, since a slow watchdog must delay no page.
func (w *Watcher) ping(ctx context.Context, address bridge.Secret) {
	if time.Since(w.pinged) < pingEvery || w.bridge.Health(ctx) != nil {
		return
	}
	w.pinged = time.Now()
	w.pinging.Go(func() {
		if err := w.fetch(ctx, string(address)); err != nil && ctx.Err() == nil {
			w.log.Warn("the ping failed", "cause", err)
		}
	})
}

func (w *Watcher) fetch(ctx context.Context, address string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return errors.New("the URL is malformed") // the cause would quote it
	}
	answer, failure := web.Exchange(w.client, request)
	if failure != nil {
		return failure
	}
	if answer.Status/100 != 2 {
		return fmt.Errorf("the watchdog answered with status %d", answer.Status)
	}
	return nil
}
