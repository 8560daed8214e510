package watch

import (
	"cmp"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// longestSettling bounds how long a subject must stay well before its incident is over.
const longestSettling = time.Minute

// A condition is what one node can say about a link, an input or an alarm.
type condition int

const (
	unknown condition = iota // as of a link that has not been tried since a restart
	faulty
	well
	unwatched // it is not in this node's configuration
	forgotten // there is nothing more to say about it
)

// A reading is a condition with the words for it, such as "link terminal is down".
type reading struct {
	condition condition
	words     string
	// since is when a fault began, if that is known. It is told once it has lasted for wait.
	since time.Time
	wait  time.Duration
}

// An incident is one fault of one subject, from when a node first sees it until it is over.
type incident struct {
	Since time.Time `json:"since"`
	// Witnesses are the nodes that last saw the fault. It goes on while one of them lives.
	Witnesses []witness `json:"witnesses,omitempty"`
	Told      time.Time `json:"told,omitzero"`
	// Once the subject has been well for Settling, the incident is over. So a
	// link that comes and goes is one incident.
	WellSince time.Time     `json:"well_since,omitzero"`
	Settling  time.Duration `json:"settling,omitempty"`
}

// A witness is a node. Its name outlasts a restart, and its id does not.
type witness struct {
	Name string        `json:"name"`
	ID   bridge.NodeID `json:"id"`
}

// A viewpoint is who takes a reading, and when.
type viewpoint struct {
	now   time.Time
	self  witness
	alive []bridge.NodeID
}

func (p viewpoint) lives(w witness) bool { return w.ID == p.self.ID || slices.Contains(p.alive, w.ID) }

// isSelf also knows this node as it was before a restart.
func (p viewpoint) isSelf(w witness) bool {
	return w.ID == p.self.ID || w.Name == p.self.Name && !p.lives(w)
}

// news is what somebody is to be told.
type news struct {
	words string
	since time.Time
	over  bool
}

// advance applies a reading. The zero incident stands for none, before and after.
func (in incident) advance(r reading, p viewpoint) (incident, *news) {
	in.Told, in.WellSince = notAhead(in.Told, p.now), notAhead(in.WellSince, p.now)
	if in.Told.IsZero() { // after that, Since is part of the incident's name
		in.Since = notAhead(in.Since, p.now)
	}
	wasWitness := slices.ContainsFunc(in.Witnesses, p.isSelf)
	if r.condition == faulty || r.condition == unknown && wasWitness {
		if !slices.Contains(in.Witnesses, p.self) {
			in.Witnesses = append(slices.DeleteFunc(slices.Clone(in.Witnesses), p.isSelf), p.self)
		}
		in.WellSince = time.Time{}
	}
	switch r.condition {
	case faulty:
		return in.goOn(r, p.now)
	case well, unwatched:
		in.Witnesses = slices.DeleteFunc(slices.Clone(in.Witnesses), p.isSelf)
		if slices.ContainsFunc(in.Witnesses, p.lives) {
			return in, nil
		}
		return in.settle(r, p.now)
	case forgotten:
		return incident{}, nil
	case unknown:
	}
	return in, nil
}

func (in incident) goOn(r reading, now time.Time) (incident, *news) {
	if in.Since.IsZero() {
		in.Since = now
	}
	if !in.Told.IsZero() || now.Sub(in.Since) < r.wait {
		return in, nil
	}
	in.Told, in.Settling = now, min(r.wait, longestSettling)
	return in, &news{words: r.words, since: cmp.Or(r.since, in.Since)}
}

func (in incident) settle(r reading, now time.Time) (incident, *news) {
	if in.Told.IsZero() {
		return incident{}, nil
	}
	in.WellSince = cmp.Or(in.WellSince, now)
	wait := in.Settling
	if r.condition == unwatched {
		wait += longestSettling // a node that does watch it has the first word
	}
	if now.Sub(in.WellSince) < wait {
		return in, nil
	}
	return incident{}, &news{words: r.words, since: in.WellSince, over: true}
}
