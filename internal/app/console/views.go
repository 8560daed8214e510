package console

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	// viewGap is longer than the minute for which a browser lets a hidden tab sleep.
	viewGap = 90 * time.Second
	// longestView has a screen that is never closed logged once a shift.
	longestView = 12 * time.Hour
	maxViews    = 4096
)

// views are the pages that are open in browsers, and have an entry in the audit
// log. Asking for the very same page again soon is a refresh, and needs no other.
type views struct {
	mu   sync.Mutex
	open map[viewKey]openView
}

// A viewKey is a digest, since an address may hold search words.
type viewKey [sha256.Size]byte

func viewKeyOf(r *http.Request) viewKey {
	v := visitorOf(r)
	return sha256.Sum256(fmt.Appendf(nil, "%q %q %s %s", v.name, v.session, web.Remote(r), r.URL.RequestURI()))
}

type openView struct{ first, last time.Time }

func (v openView) over() bool {
	return time.Since(v.last) > viewGap || time.Since(v.first) > longestView
}

// continues reports whether a request refreshes an open view, and keeps that open.
func (v *views) continues(r *http.Request) bool {
	key := viewKeyOf(r)
	v.mu.Lock()
	defer v.mu.Unlock()
	view, known := v.open[key]
	if !known || view.over() {
		return false
	}
	v.open[key] = openView{view.first, time.Now()}
	return true
}

// begin opens a view that has been logged. If there is no room, its refreshes are logged too.
func (v *views) begin(r *http.Request) {
	key, now := viewKeyOf(r), time.Now()
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open == nil {
		v.open = map[viewKey]openView{}
	}
	if len(v.open) >= maxViews {
		maps.DeleteFunc(v.open, func(_ viewKey, view openView) bool { return view.over() })
	}
	if len(v.open) < maxViews {
		v.open[key] = openView{now, now}
	}
}
