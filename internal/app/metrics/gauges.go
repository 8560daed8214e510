package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const scrapeTime = 5 * time.Second

// gauges reads the bridge's present state at each scrape.
type gauges struct {
	bridge   *bridge.Bridge
	store    bridge.Store
	inputs   func() []view.InputStatus
	troubles func() view.Troubles
	healthy  func() bool

	health, reloadRefused, inputUp, inputSilent, linkUp, lineUp, paused, depth, oldest, awaited, unanswered *prometheus.Desc
}

func newGauges(b *bridge.Bridge, store bridge.Store, inputs func() []view.InputStatus, troubles func() view.Troubles, healthy func() bool) *gauges {
	named := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(prefix+name, help, labels, nil)
	}
	return &gauges{
		bridge: b, store: store, inputs: inputs, troubles: troubles, healthy: healthy,
		health:        named("healthy", "1 if the store writes and the dispatcher turns."),
		reloadRefused: named("reload_refused", "1 from a refused reload until one takes effect."),
		inputUp:       named("input_up", "0 while an input's port or connection is down.", "input"),
		inputSilent:   named("input_silent", "1 while an input has been silent for longer than its expect_every.", "input"),
		linkUp:        named("link_up", "0 while a link is known to be down.", "link"),
		lineUp:        named("line_up", "0 while one of a link's several lines is known to be down.", "link", "line"),
		paused:        named("link_paused", "1 while an operator has paused a link.", "link"),
		depth:         named("queue_depth", "Deliveries that wait for a link.", "link"),
		oldest:        named("queue_oldest_age_seconds", "How long the oldest of them has waited.", "link"),
		awaited:       named("alarms_awaited", "Alarms that wait for somebody to accept them."),
		unanswered:    named("alarms_unanswered", "Alarms that went unanswered in the last hour, though somebody could have answered."),
	}
}

func (g *gauges) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{g.health, g.reloadRefused, g.inputUp, g.inputSilent, g.linkUp, g.lineUp, g.paused, g.depth, g.oldest, g.awaited, g.unanswered} {
		out <- desc
	}
}

func (g *gauges) Collect(out chan<- prometheus.Metric) {
	set := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTime)
	defer cancel()
	links, linksErr := g.bridge.Links(ctx)
	alarms, alarmsErr := view.ReadAlarms(ctx, g.store, 0)
	set(g.health, oneIf(linksErr == nil && alarmsErr == nil && g.healthy()))
	if alarmsErr == nil { // no value is better than a false zero
		set(g.awaited, float64(alarms.Awaited))
		set(g.unanswered, float64(alarms.Urgent))
	}
	set(g.reloadRefused, oneIf(g.troubles().RefusedReload != nil))
	for _, input := range g.inputs() {
		set(g.inputSilent, oneIf(input.Silent), input.Name)
		set(g.inputUp, oneIf(input.Fault == ""), input.Name)
	}
	for _, link := range view.Links(links) {
		for _, line := range link.Lines {
			set(g.lineUp, oneIf(line.State != bridge.Down), link.Name, line.Name)
		}
	}
	for label, q := range byLabel(links) {
		set(g.linkUp, oneIf(!q.down), label)
		set(g.paused, oneIf(q.paused), label)
		set(g.depth, float64(q.depth), label)
		set(g.oldest, q.oldest.Seconds(), label)
	}
}

// A queue is the sum, or the worst, of the links that share a label.
type queue struct {
	down, paused bool
	depth        int
	oldest       time.Duration
}

func byLabel(links []bridge.LinkStatus) map[string]queue {
	queues := map[string]queue{}
	for _, link := range links {
		label := linkLabel(link.Name)
		q := queues[label]
		q.down, q.paused, q.depth = q.down || link.State == bridge.Down, q.paused || link.Paused, q.depth+link.Waiting
		if !link.Oldest.IsZero() {
			q.oldest = max(q.oldest, time.Since(link.Oldest))
		}
		queues[label] = q
	}
	return queues
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
