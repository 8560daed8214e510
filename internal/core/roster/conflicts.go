package roster

import (
	"slices"
	"sync"

	"github.com/pagerbridge/pagerbridge/internal/base/natural"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

// A Conflict is an entry that the files no longer agree with: they have taken its name,
// or lost something that it uses. The entry is kept, and is in force as far as it can be.
type Conflict struct {
	// Entry is like "subscriber icu".
	Entry   string `json:"entry"`
	Problem string `json:"problem"`
}

// suspects are the entries that may be in conflict, so that not all are checked each time.
type suspects struct {
	mu sync.Mutex
	// all is set after a start or a reload, and unlogged until their conflicts are in the log.
	all, unlogged bool
	ids           map[directory.EntryID]bool
}

func (s *suspects) suspectAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all, s.unlogged = true, true
}

// suspect is for entries that have changed. Another process may have checked them against other files.
func (s *suspects) suspect(entries []*directory.Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ids == nil {
		s.ids = map[directory.EntryID]bool{}
	}
	for _, e := range entries {
		if e.IsRemoval() {
			delete(s.ids, e.ID)
		} else {
			s.ids[e.ID] = true
		}
	}
}

// Conflicts lists them in order. Its first call after a start or a reload checks every entry.
func (r *Roster) Conflicts() []Conflict {
	s := &r.suspects
	s.mu.Lock()
	defer s.mu.Unlock()
	d, conflicts, still := r.Directory(), []Conflict{}, map[directory.EntryID]bool{}
	check := func(e *directory.Entry) {
		if problem := describeProblems(d, e); problem != "" {
			conflicts, still[e.ID] = append(conflicts, Conflict{e.String(), problem}), true
		}
	}
	if s.all {
		for e := range d.Entries() {
			check(e)
		}
	} else {
		for id := range s.ids {
			if e := d.Entry(id); e != nil {
				check(e)
			}
		}
	}
	s.all, s.ids = false, still
	slices.SortFunc(conflicts, func(a, b Conflict) int { return natural.Compare(a.Entry, b.Entry) })
	return conflicts
}

func (r *Roster) warnOfConflicts() {
	const most = 20
	s := &r.suspects
	s.mu.Lock()
	due := s.unlogged
	s.unlogged = false
	s.mu.Unlock()
	if !due {
		return
	}
	conflicts := r.Conflicts()
	for _, c := range conflicts[:min(len(conflicts), most)] {
		r.log.Warn("the files and the store disagree", "entry", c.Entry, "problem", c.Problem, "conflicts", len(conflicts))
	}
}
