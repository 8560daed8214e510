package directory

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// MaxMembers bounds a group, since a page to it is stored in one transaction.
const MaxMembers = 1000

// MaxEscalations is the longest chain.
const MaxEscalations = 20

// A group is a Group with its members resolved.
type group struct {
	Group
	targets  []page.Target
	expanded bool
}

func (b *directoryBuilder) addGroups(groups []Group) {
	for _, g := range groups {
		b.groups[b.claimName("group."+g.Name, g.Name)] = &group{Group: g}
	}
	for _, g := range groups {
		b.expand(b.groups[b.Key(g.Name)], nil)
	}
}

// expand resolves a group, and the groups within it, to each person once.
func (b *directoryBuilder) expand(g *group, within []string) {
	key := "group." + g.Name + ".members"
	if start := slices.Index(within, g.Name); start >= 0 {
		b.problem(key, "the group contains itself (%s): remove one of these memberships", strings.Join(append(within[start:], g.Name), " > "))
		return
	}
	if g.expanded {
		return
	}
	if len(g.Members) == 0 {
		b.problem(key, "list at least one member")
	}
	seen := map[string]bool{}
	for _, member := range g.Members {
		if inner := b.groups[b.Key(member)]; inner != nil {
			b.expand(inner, append(slices.Clone(within), g.Name))
		}
		targets, refusal := b.Resolve(member)
		if refusal != nil {
			b.problem(key, "%s: name a subscriber, a group, or an address that a route matches", refusal.Text)
		}
		for _, target := range targets {
			if name := b.Key(target.Name); !seen[name] {
				seen[name] = true
				g.targets = append(g.targets, target)
			}
		}
	}
	if len(g.targets) > MaxMembers {
		b.problem(key, "the group has %d members in all, and the limit is %d: split it", len(g.targets), MaxMembers)
	}
	g.expanded = true
}

// Escalation returns a recipient's own escalation, or nil.
func (d *Directory) Escalation(recipient string) *Escalation {
	key := d.Key(recipient)
	if subscriber := d.subscribers[key]; subscriber != nil {
		return subscriber.Escalate
	}
	if g := d.groups[key]; g != nil {
		return g.Escalate
	}
	return nil
}

func (b *directoryBuilder) checkEscalations(config Config) {
	for i := range config.Subscribers {
		if s := &config.Subscribers[i]; s.Escalate != nil {
			b.checkEscalation(s.key()+".escalate", s.Name, s.Escalate)
		}
	}
	for _, g := range config.Groups {
		if g.Escalate != nil {
			b.checkEscalation("group."+g.Name+".escalate", g.Name, g.Escalate)
		}
	}
}

func (b *directoryBuilder) checkEscalation(key, owner string, e *Escalation) {
	if e.After <= 0 {
		b.problem(key+".after", `give the time to wait for an answer, like "2m"`)
	}
	if _, refusal := b.Resolve(e.To); refusal != nil {
		b.problem(key+".to", "%s: name a subscriber, a group, or an address that a route matches", refusal.Text)
	}
	chain := []string{owner}
	for ; e != nil; e = b.Escalation(e.To) {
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
