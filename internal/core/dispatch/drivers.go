package dispatch

import (
	"context"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

// A driver is one call of a link's Run.
type driver struct {
	stop    context.CancelFunc
	stopped chan struct{}
}

// drivers holds the links that run here, and the last Run of each that has stopped.
type drivers struct {
	dispatcher       *Dispatcher
	running, retired map[string]*driver
}

func newDrivers(d *Dispatcher) drivers {
	return drivers{dispatcher: d, running: map[string]*driver{}, retired: map[string]*driver{}}
}

func (ds *drivers) driving(link string) bool { return ds.running[link] != nil }

// drive runs exactly the links whose place is here.
func (ds *drivers) drive(places map[string]linkPlace) {
	for name, running := range ds.running {
		if !places[name].here {
			running.stop()
			ds.retired[name] = running
			delete(ds.running, name)
		}
	}
	d := ds.dispatcher
	for name, place := range places {
		link := d.work.Directory().Link(name)
		starting := place.here && !ds.driving(name) && link != nil
		d.changeHealth(name, func(h *linkHealth) {
			if starting {
				*h = linkHealth{state: Untried, since: time.Now(), busy: h.busy, launched: h.launched}
			}
			h.paused, h.elsewhere, h.downElsewhere = place.paused, !place.here, place.downElsewhere
		})
		if starting {
			ds.start(link)
		}
	}
}

func (ds *drivers) start(link *directory.LinkConfig) {
	ctx, stop := context.WithCancel(context.Background())
	previous, next := ds.retired[link.Name], &driver{stop: stop, stopped: make(chan struct{})}
	ds.running[link.Name] = next
	go func() {
		defer close(next.stopped)
		if previous != nil {
			<-previous.stopped
		}
		link.Link.Run(ctx, ds.dispatcher.reporter(link.Name))
	}()
}

// stop ends every Run, and waits for them as long as they are allowed.
func (ds *drivers) stop() {
	ds.drive(nil)
	patience := time.After(logOffTime)
	for _, retired := range ds.retired {
		select {
		case <-retired.stopped:
		case <-patience:
			return
		}
	}
}
