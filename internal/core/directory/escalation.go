package directory

import (
	"slices"
	"strings"
	"time"
)

// MaxEscalations is the longest chain.
const MaxEscalations = 20

// maxSchedulesDeep bounds the search through schedules that are on duty for others.
const maxSchedulesDeep = 8

// Escalation returns that of a page which is due at a time, or nil. It is the one of
// the name addressed, wherever that is forwarded.
func (d *Directory) Escalation(recipient string, at time.Time) *Escalation {
	return d.escalationAt(recipient, at, 0)
}

func (d *Directory) escalationAt(recipient string, at time.Time, depth int) *Escalation {
	n := d.lookUp(d.Key(recipient))
	if n.schedule != nil && n.schedule.Escalate == nil && depth < maxSchedulesDeep {
		return d.escalationOnDuty(n.schedule, at, depth+1)
	}
	return n.escalation()
}

func (b *directoryBuilder) checkEscalation(key, kind, owner string, e *Escalation) {
	if e == nil {
		return
	}
	key += ".escalate"
	if e.After <= 0 {
		b.problem(key+".after", `give the time to wait for an answer, like "2m"`)
	}
	b.need(key+".to", e.To, "the escalation of "+kind+" "+owner)
	chain := []string{owner}
	for ; e != nil; e = b.lookUp(b.Key(e.To)).escalation() {
		chain = append(chain, e.To)
		switch {
		case b.Key(e.To) == b.Key(owner):
			b.problem(key+".to", "the escalation comes back to where it began (%s): end the chain somewhere", strings.Join(chain, " > "))
			return
		case slices.Contains(chain[:len(chain)-1], e.To):
			return // a cycle further on, which its own members report
		case len(chain) > MaxEscalations+1:
			b.problem(key+".to", "the chain has more than %d steps: shorten it", MaxEscalations)
			return
		}
	}
}
