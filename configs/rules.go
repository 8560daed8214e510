package configs

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// rules also finds a misspelt input, whose rule would otherwise never apply.
func (l *loader) rules(top *topLevel) []bridge.Rule {
	origins := slices.Concat(slices.Sorted(maps.Keys(top.Inputs)), slices.Sorted(maps.Keys(top.Links)), []string{"console"})
	for i, rule := range top.Rules {
		if rule.Input != "" && !slices.ContainsFunc(origins, rule.Input.Match) {
			l.problem(fmt.Sprintf("rule[%d].input", i+1), "%q matches no input: %s", rule.Input, suggest(string(rule.Input), origins))
		}
	}
	return top.Rules
}
