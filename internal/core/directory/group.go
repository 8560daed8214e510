package directory

import (
	"slices"
	"strings"
)

// MaxMembers bounds a group, since a page to it is stored in one transaction.
const MaxMembers = 1000

// people checks a group, and the groups within it, and returns the key of each member once.
func (b *directoryBuilder) people(g *Group, within []string) []string {
	key := "group." + g.Name + ".members"
	if start := slices.Index(within, g.Name); start >= 0 {
		b.problem(key, "the group contains itself (%s): remove one of these memberships", strings.Join(append(within[start:], g.Name), " > "))
		return nil
	}
	people, counted := b.counted[g]
	if counted {
		return people
	}
	if len(g.Members) == 0 {
		b.problem(key, "list at least one member")
	}
	for _, member := range g.Members {
		if inner := b.lookUp(b.Key(member)).group; inner != nil {
			people = append(people, b.people(inner, append(slices.Clone(within), g.Name))...)
		} else {
			people = append(people, b.Key(member))
		}
	}
	slices.Sort(people)
	if people = slices.Compact(people); len(people) > MaxMembers {
		b.problem(key, "the group has %d members in all, and the limit is %d: split it", len(people), MaxMembers)
	}
	b.counted[g] = people
	return people
}

func (b *directoryBuilder) checkGroup(g *Group) {
	for _, member := range g.Members {
		b.need("group."+g.Name+".members", member, "group "+g.Name)
	}
	b.people(g, nil)
}

// checkHolders checks the size of each group that holds this one, however deep.
func (b *directoryBuilder) checkHolders(g *Group) {
	seen := map[*Group]bool{}
	for queue := []*Group{g}; len(queue) > 0; queue = queue[1:] {
		for e := range b.find(byUsed, b.Key(queue[0].Name)) {
			if e.Group != nil && !seen[e.Group] {
				b.people(e.Group, nil)
				seen[e.Group], queue = true, append(queue, e.Group)
			}
		}
	}
}
