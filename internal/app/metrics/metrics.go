// Package metrics tells Prometheus how a bridge is doing. Label values come
// from the configuration and never from a sender, so their number is bounded.
package metrics

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

const prefix = "pagerbridge_"

// Handler starts counting a bridge's events, and serves the metrics. Call it
// before the bridge runs.
func Handler(b *bridge.Bridge, store bridge.Store, inputs func() []view.InputStatus, troubles func() view.Troubles, healthy func() bool) http.Handler {
	counts := newCounts()
	// A series that is born at 1 shows no increase, so its first failure would raise no alert.
	for _, link := range b.Directory().Links() {
		for _, state := range view.States()[1:] {
			counts.outcomes.WithLabelValues(link.Name, "page", string(state))
		}
		counts.retries.WithLabelValues(link.Name)
		counts.latency.WithLabelValues(link.Name)
	}
	for _, input := range inputs() {
		counts.accepted.WithLabelValues(input.Name)
	}
	for _, answer := range []bridge.Answer{record.Accepted, record.Cleared, record.Unanswered} {
		counts.alarms.WithLabelValues(string(answer))
	}
	b.Observe(counts.observe)

	registry := prometheus.NewRegistry()
	registry.MustRegister(
		counts.accepted, counts.outcomes, counts.retries, counts.failovers, counts.escalations, counts.alarms, counts.latency,
		newGauges(b, store, inputs, troubles, healthy),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

type counts struct {
	accepted, outcomes, retries, alarms *prometheus.CounterVec
	failovers, escalations              prometheus.Counter
	latency                             *prometheus.HistogramVec
}

func newCounts() *counts {
	named := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: prefix + name, Help: help}
	}
	return &counts{
		accepted:    prometheus.NewCounterVec(named("messages_accepted_total", "Messages stored."), []string{"input"}),
		outcomes:    prometheus.NewCounterVec(named("deliveries_total", "Deliveries that reached a state."), []string{"link", "kind", "outcome"}),
		retries:     prometheus.NewCounterVec(named("retries_total", "Attempts that failed and will be made again."), []string{"link"}),
		alarms:      prometheus.NewCounterVec(named("alarms_total", "Alarms that were accepted, cleared or left unanswered."), []string{"answer"}),
		failovers:   prometheus.NewCounter(named("failovers_total", "Times that a further device was brought in.")),
		escalations: prometheus.NewCounter(named("escalations_total", "Steps of escalation that fell due.")),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    prefix + "send_latency_seconds",
			Help:    "Time from a page's arrival until the next hop took it.",
			Buckets: []float64{0.05, 0.25, 1, 2.5, 5, 10, 30, 60, 120, 300, 900},
		}, []string{"link"}),
	}
}

func (c *counts) observe(o bridge.Observation) {
	link, kind := linkLabel(o.Link), "page"
	if o.Response {
		kind = "response"
	}
	switch o.Kind {
	case bridge.EventAccepted:
		c.accepted.WithLabelValues(linkLabel(o.Input)).Inc()
	case bridge.EventRetry:
		c.retries.WithLabelValues(link).Inc()
	case bridge.EventFailover:
		c.failovers.Inc()
	case bridge.EventEscalation:
		c.escalations.Inc()
	case bridge.EventAnswer:
		if o.Answer != record.Awaited { // only an alarm that opens again says so
			c.alarms.WithLabelValues(string(o.Answer)).Inc()
		}
	}
	if state := bridge.State(o.Kind); state.Lost() || state == bridge.Sent || state == bridge.Delivered || state == bridge.Read {
		c.outcomes.WithLabelValues(link, kind, string(state)).Inc()
		if state == bridge.Sent && !o.Response {
			c.latency.WithLabelValues(link).Observe(max(o.Age, 0).Seconds())
		}
	}
}

// linkLabel folds the queues that senders name into "@url" and "@alias".
func linkLabel(name string) string {
	if kind, _, _ := strings.Cut(name, ":"); strings.HasPrefix(kind, "@") && kind != "@account" {
		return kind
	}
	return name
}
