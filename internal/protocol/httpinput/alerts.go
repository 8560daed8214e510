package httpinput

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxAlerts is how many alerts of one request are read. The rest are only counted.
const maxAlerts = 10_000

// An alertID names an alert without giving its labels away.
type alertID string

// An alert is one that fires. With its start it is an episode, which is paged once.
type alert struct {
	id alertID
	// start is in Unix milliseconds.
	start        int64
	name, detail string
	priority     bridge.Priority
	// unlisted is set for the alerts that the sender only counted. Their number takes
	// the place of a start, and a higher one is a new episode.
	unlisted bool
}

// A group is one request from Alertmanager or Grafana: all its alerts as they stand.
type group struct {
	firing []alert
	// over has, for each alert that no longer fires, the latest start that this ends.
	over map[alertID]int64
	// resolved counts the alerts that the request lists as such.
	resolved int
}

type postedGroup struct {
	Status      string `json:"status"`
	GroupKey    string `json:"groupKey"`
	GroupLabels struct {
		Name string `json:"alertname"`
	} `json:"groupLabels"`
	CommonLabels struct {
		Severity string `json:"severity"`
	} `json:"commonLabels"`
	Truncated uint32          `json:"truncatedAlerts"`
	Alerts    json.RawMessage `json:"alerts"`
}

type postedAlert struct {
	Status      string            `json:"status"`
	Fingerprint string            `json:"fingerprint"`
	StartsAt    string            `json:"startsAt"`
	EndsAt      string            `json:"endsAt"`
	Labels      map[string]string `json:"labels"`
	Annotations struct {
		Summary     string `json:"summary"`
		Description string `json:"description"`
		Message     string `json:"message"`
	} `json:"annotations"`
}

func parseGroup(body []byte) (*group, error) {
	var posted postedGroup
	if err := json.Unmarshal(body, &posted); err != nil {
		return nil, unreadable(err)
	}
	// One at a time, so that only what a page needs of each is kept.
	list := json.NewDecoder(bytes.NewReader(posted.Alerts))
	if open, _ := list.Token(); open != json.Delim('[') || !list.More() {
		return nil, problemf(http.StatusBadRequest, "the body lists no alerts: this route is for the webhook of Alertmanager or Grafana")
	}
	g, unlisted := &group{over: map[alertID]int64{}}, int64(posted.Truncated)
	for read := 0; list.More(); read++ {
		var one postedAlert
		if err := list.Decode(&one); err != nil {
			return nil, unreadable(err)
		}
		if read < maxAlerts {
			g.add(&one)
		} else {
			unlisted++
		}
	}
	g.addUnlisted(&posted, unlisted)
	return g, nil
}

func (g *group) add(posted *postedAlert) {
	id, start := alertID(digest(posted.Fingerprint)), milliseconds(posted.StartsAt)
	if posted.Fingerprint == "" {
		id = alertID(digest(fmt.Sprintf("%q", posted.Labels))) // in order of name
	}
	if posted.Status == "resolved" { // any other status proves nothing
		// This ends an earlier episode too: one that fired again before its end was sent.
		g.over[id] = max(start, milliseconds(posted.EndsAt)-1)
		g.resolved++
		return
	}
	g.firing = append(g.firing, alert{
		id: id, start: start, name: nameOf(posted.Labels["alertname"]), detail: detailOf(posted), priority: priorityOf(posted.Labels["severity"]),
	})
}

// addUnlisted has those alerts fire as one, unless the whole group is resolved.
func (g *group) addUnlisted(posted *postedGroup, count int64) {
	id := alertID(digest("unlisted", posted.GroupKey))
	if count == 0 || posted.Status == "resolved" {
		g.over[id] = math.MaxInt64
		return
	}
	g.firing = append(g.firing, alert{
		id: id, start: count, unlisted: true, name: nameOf(posted.GroupLabels.Name),
		detail: fmt.Sprintf("%d not listed", count), priority: priorityOf(posted.CommonLabels.Severity),
	})
}

// milliseconds gives all unreadable times one value: a bad clock must not cost a page.
func milliseconds(text string) int64 {
	at, _ := time.Parse(time.RFC3339, text)
	return at.UnixMilli()
}

func priorityOf(severity string) bridge.Priority {
	switch strings.ToLower(strings.TrimSpace(severity)) {
	case "critical", "emergency", "fatal", "disaster", "error", "high", "page":
		return bridge.High
	case "info", "informational", "notice", "low", "none", "debug":
		return bridge.Low
	}
	return bridge.Normal
}

// mostUrgentFirst is a total order, so that two nodes make the same page of the same alerts.
func mostUrgentFirst(a, b alert) int {
	return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(a.name, b.name), cmp.Compare(a.detail, b.detail), cmp.Compare(a.id, b.id))
}

const digestAlphabet = "0123456789abcdef"

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return hex.EncodeToString(sum[:12])
}
