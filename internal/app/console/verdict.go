package console

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const (
	// lately is how many minutes a lost delivery stays in the verdict.
	lately     = 15
	maxReasons = 6
)

// A level is how much a verdict should worry an operator.
type level string

const (
	levelOK       level = "ok"
	levelWarning  level = "warning"
	levelCritical level = "critical"
)

// A verdict says in one line whether pages flow, and then why.
type verdict struct {
	Level    level    `json:"level"`
	Headline string   `json:"headline"`
	Reasons  []string `json:"reasons"`
}

// A finding is one thing that is wrong. The lowest is the gravest, and gives the headline.
type finding int

const (
	stopped finding = iota
	unanswered
	heldUp
	inputDown
	inputSilent
	linkDown
	lineDown
	watchFailing
	reloadRefused
	linkPaused
	lostLately
	hostBehind
)

func (f finding) verdict() verdict {
	return [...]verdict{
		stopped:       {Level: levelCritical, Headline: "Pages are not flowing"},
		unanswered:    {Level: levelCritical, Headline: "An alarm is unanswered"},
		heldUp:        {Level: levelCritical, Headline: "Pages are held up"},
		inputDown:     {Level: levelCritical, Headline: "Some pages cannot come in"},
		inputSilent:   {Level: levelCritical, Headline: "An input is silent"},
		watchFailing:  {Level: levelWarning, Headline: "Nobody is being told of faults"},
		reloadRefused: {Level: levelWarning, Headline: "A reload was refused"},
		linkDown:      {Level: levelWarning, Headline: "A link is down"},
		lineDown:      {Level: levelWarning, Headline: "A line is down"},
		linkPaused:    {Level: levelWarning, Headline: "A link is paused"},
		lostLately:    {Level: levelWarning, Headline: "Some deliveries have failed"},
		hostBehind:    {Level: levelWarning, Headline: "Responses are held up"},
	}[f]
}

type reason struct {
	finding finding
	text    string
}

func judge(s *status, health error, now time.Time) verdict {
	reasons := findings(s, health, now)
	if len(reasons) == 0 {
		if sent := total(s.LastHour).Sent; sent > 0 {
			return verdict{levelOK, "Pages are flowing", []string{count(sent, "delivery", "deliveries") + " sent in the last hour. No link is down and nothing is overdue."}}
		}
		return verdict{levelOK, "Ready for pages", []string{"Nothing has been sent in the last hour. No link is known to be down."}}
	}
	slices.SortStableFunc(reasons, func(a, b reason) int { return int(a.finding - b.finding) })
	v := reasons[0].finding.verdict()
	for _, r := range reasons[:min(len(reasons), maxReasons)] {
		v.Reasons = append(v.Reasons, r.text)
	}
	if more := len(reasons) - maxReasons; more > 0 {
		v.Reasons = append(v.Reasons, fmt.Sprintf("And %d more.", more))
	}
	return v
}

func findings(s *status, health error, now time.Time) (reasons []reason) {
	add := func(f finding, format string, args ...any) {
		reasons = append(reasons, reason{f, fmt.Sprintf(format, args...)})
	}
	if health != nil {
		add(stopped, "%s.", sentence(health.Error()))
	}
	if s.Alarms.Urgent > 0 {
		add(unanswered, "%s went unanswered in the last hour, and nobody further will be paged. Find somebody, then acknowledge.", count(s.Alarms.Urgent, "alarm", "alarms"))
	}
	var links, working int
	for _, link := range s.Links {
		if r, wrong := judgeLink(link, now); wrong {
			reasons = append(reasons, r)
		}
		for _, line := range link.Lines {
			if line.State == bridge.Down && link.State != bridge.Down {
				add(lineDown, "Line %s of link %s is down: %s.", line.Name, link.Name, spoken(line.Fault))
			}
		}
		if !link.Host {
			links++
			if link.Type != "" && !link.Paused && link.State != bridge.Down {
				working++
			}
		}
	}
	if links > 0 && working == 0 {
		add(stopped, "No link can send.")
	}
	for _, input := range s.Inputs {
		if input.Fault != "" {
			add(inputDown, "Input %s is down: %s.", input.Name, spoken(input.Fault))
		} else if input.Silent {
			add(inputSilent, "Input %s has been silent for %s.", input.Name, span(now.Sub(input.SilentSince)))
		}
	}
	reasons = append(reasons, judgeProcess(s.Troubles, now)...)
	if lost := total(s.LastHour[max(0, len(s.LastHour)-lately):]).Lost; lost > 0 {
		add(lostLately, "%s failed or expired in the last %d minutes.", count(lost, "delivery", "deliveries"), lately)
	}
	return reasons
}

func judgeProcess(troubles view.Troubles, now time.Time) (reasons []reason) {
	if troubles.WatchFault != "" {
		reasons = append(reasons, reason{watchFailing, "The bridge cannot tell of its own faults, because " + troubles.WatchFault + "."})
	}
	if refusal := troubles.RefusedReload; refusal != nil {
		text := fmt.Sprintf("A reload was refused %s ago, so the earlier configuration is in force. %s.", span(now.Sub(refusal.At)), refusal.Mistakes[0])
		if more := len(refusal.Mistakes) - 1; more > 0 {
			text += " The log has " + count(more, "more mistake", "more mistakes") + "."
		}
		reasons = append(reasons, reason{reloadRefused, text})
	}
	return reasons
}

func judgeLink(link view.LinkStatus, now time.Time) (r reason, wrong bool) {
	waited := now.Sub(link.Oldest)
	due := link.Waiting > 0 && !link.Oldest.IsZero() && waited >= 0 // a page may be held for later
	switch {
	case link.Paused:
		r = reason{linkPaused, "is paused."}
	case link.State == bridge.Down:
		r = reason{linkDown, "is down: " + spoken(link.LastError) + "."}
	case due && waited > view.Overdue:
		r = reason{heldUp, "is behind."}
	default:
		return r, false
	}
	if due {
		r = reason{heldUp, fmt.Sprintf("%s %s waiting, the oldest for %s.", r.text, number(link.Waiting), span(waited))}
	}
	if link.Host {
		return reason{hostBehind, "Host " + linkName(link.Name) + " " + r.text}, true
	}
	return reason{r.finding, "Link " + link.Name + " " + r.text}, true
}

func total(minutes []bridge.Minute) (sum bridge.Minute) {
	for _, m := range minutes {
		sum.Accepted, sum.Sent, sum.Lost = sum.Accepted+m.Accepted, sum.Sent+m.Sent, sum.Lost+m.Lost
	}
	return sum
}
