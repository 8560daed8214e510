package index

import (
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Each row has a share in the totals, which follows from the row alone. The commit
// that changes a row moves its share, so the totals cannot drift from the records.
// Erasing a row leaves its share where it is.

// Totals are kept at several levels, so that a long span has few to add up. A period
// of level 0 is storage.TotalsStep, and one of each further level holds 1<<LevelBits.
const (
	Levels    = 4
	LevelBits = 4
)

// A Period is a number of periods since 1970.
type Period int64

// PeriodOf returns the period of level 0 that holds a time.
func PeriodOf(at time.Time) Period { return Period(max(nanos(at), 0) / int64(storage.TotalsStep)) }

// Start is when a period of level 0 begins.
func (p Period) Start() time.Time { return time.Unix(0, int64(p)*int64(storage.TotalsStep)).UTC() }

// A Share is what one row adds to each report. The zero Share is nothing.
type Share struct {
	period         Period
	usage, answers storage.Total
}

func shareOf(r *record.Record) Share {
	if !isPage(r) {
		return Share{}
	}
	share := Share{period: PeriodOf(r.Received)}
	share.usage.Name, share.usage.Parts = r.Message.Origin.Account, partsSent(r)
	if r.Member != nil {
		return share
	}
	share.usage.Messages = 1
	if state := r.State(); state == page.Failed || state == page.Expired {
		share.usage.Outcome = storage.OutcomeFailed
	}
	if a := r.Alarm; a != nil {
		name, _, _ := strings.Cut(r.Message.Recipient, "/")
		share.answers = storage.Total{Heading: storage.Heading{Name: strings.ToLower(setting.PlainNumber(strings.TrimSpace(name))), Outcome: string(a.Answer)}, Messages: 1}
		if a.Answer == record.Accepted {
			share.answers.Seconds = roundSeconds(min(a.At.Sub(r.Received), a.At.Sub(r.Message.NotBefore)))
		}
	}
	return share
}

// isPage leaves out the bridge's own words to a phone, a sender's question, and what is only kept.
func isPage(r *record.Record) bool {
	for i := range r.Legs {
		if r.Legs[i].Response == 0 && r.Legs[i].Name != "" {
			return !r.Aside
		}
	}
	return r.Members != nil || r.Alarm != nil
}

func partsSent(r *record.Record) (parts int64) {
	for i := range r.Deliveries {
		switch d := &r.Deliveries[i]; {
		case r.Legs[d.Leg].Response != 0:
		case d.PartsSent == 0 && !d.SentAt.IsZero(): // fetched by a poll
			parts += int64(len(d.Parts))
		default:
			parts += int64(d.PartsSent)
		}
	}
	return parts
}

// roundSeconds is exact up to five minutes, and keeps two digits of anything
// longer, so that a recipient's alarms come under few headings.
func roundSeconds(wait time.Duration) int64 {
	seconds, unit := int64(max(wait, 0).Round(time.Second)/time.Second), int64(1)
	for seconds > 300 && seconds/unit >= 100 {
		unit *= 10
	}
	return (seconds + unit/2) / unit * unit
}

// A Cell is the key of a row of totals.
type Cell struct {
	Report storage.Report
	Level  int64
	Period Period
	storage.Heading
}

// An Amount is what a cell holds, or gains.
type Amount struct{ Messages, Parts int64 }

// Gains holds what some changes add to the cells, and no cell that gains nothing.
type Gains map[Cell]Amount

// Move replaces a row's share, at level 0.
func (g Gains) Move(before, after Share) {
	if before != after {
		g.addShare(before, -1)
		g.addShare(after, 1)
	}
}

func (g Gains) addShare(s Share, sign int64) {
	g.add(Cell{storage.Usage, 0, s.period, s.usage.Heading}, Amount{sign * s.usage.Messages, sign * s.usage.Parts})
	g.add(Cell{storage.Answers, 0, s.period, s.answers.Heading}, Amount{Messages: sign * s.answers.Messages})
}

func (g Gains) add(cell Cell, gain Amount) {
	if gain == (Amount{}) {
		return
	}
	sum := g[cell]
	if sum = (Amount{sum.Messages + gain.Messages, sum.Parts + gain.Parts}); sum == (Amount{}) {
		delete(g, cell)
	} else {
		g[cell] = sum
	}
}

// AtEachLevel returns the gains of level 0 together with those that follow from them.
func (g Gains) AtEachLevel() Gains {
	all := make(Gains, Levels*len(g))
	for cell, gain := range g {
		for ; cell.Level < Levels; cell.Level, cell.Period = cell.Level+1, cell.Period>>LevelBits {
			all.add(cell, gain)
		}
	}
	return all
}

// A Span is the periods of one level, from one and below another.
type Span struct {
	Level       int64
	From, Below Period
}

// Spans covers a range of level 0 with as few periods as can be.
func Spans(from, below Period) (spans []Span) {
	for level := int64(0); from < below; level++ {
		innerFrom, innerBelow := (from+1<<LevelBits-1)>>LevelBits, below>>LevelBits
		if level == Levels-1 || innerFrom >= innerBelow {
			return append(spans, Span{level, from, below})
		}
		spans = append(spans, Span{level, from, innerFrom << LevelBits}, Span{level, innerBelow << LevelBits, below})
		from, below = innerFrom, innerBelow
	}
	return spans
}
