// Package rule applies the operator's rules to a message as it comes in. It does no I/O.
package rule

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Rule changes the messages that meet all of its conditions.
type Rule struct {
	// Name stands for the rule on the timeline; default its number.
	Name string `toml:"name"`

	// The conditions. Text is a regular expression, which may match anywhere.
	Input     setting.Pattern `toml:"input"`
	Sender    setting.Pattern `toml:"sender"`
	Recipient setting.Pattern `toml:"recipient"`
	Text      string          `toml:"text"`

	// The effects. In the texts, $1 and ${name} stand for what Text captured, and
	// ${text}, ${subject}, ${sender} and ${recipient} for the message's own.
	To       string         `toml:"to"`
	Priority *page.Priority `toml:"priority"`
	Rewrite  string         `toml:"rewrite"`
	Key      string         `toml:"key"`
	// Clears withdraws the sender's pages with that key. With no other effect, the
	// message itself is sent to nobody.
	Clears string `toml:"clears"`
	Drop   bool   `toml:"drop"`
}

func (r *Rule) changesPage() bool {
	return r.To != "" || r.Priority != nil || r.Rewrite != "" || r.Key != ""
}

func (r *Rule) unconditional() bool {
	return strings.Trim(string(r.Input+r.Sender+r.Recipient), "*") == "" && r.Text == ""
}

// Rules are checked, and in order. The first that matches applies.
type Rules []compiled

type compiled struct {
	Rule
	// label names the rule to an operator.
	label                    string
	text                     *regexp.Regexp
	to, rewrite, key, clears template
}

// A Reach says why the operator cannot page a recipient, or returns nil.
type Reach func(recipient string) *page.Refusal

// Compile checks rules, and returns every problem that it finds.
func Compile(written []Rule, reach Reach) (rules Rules, problems []setting.Problem) {
	for i, r := range written {
		problem := func(key, format string, args ...any) {
			problems = append(problems, setting.Problem{Key: fmt.Sprintf("rule[%d]%s", i+1, key), Text: fmt.Sprintf(format, args...)})
		}
		c := compiled{Rule: r, label: "rule " + cmp.Or(r.Name, fmt.Sprint(i+1))}
		var err error
		if c.text, err = regexp.Compile(r.Text); err != nil {
			problem(".text", "%s", strings.TrimPrefix(err.Error(), "error parsing regexp: "))
			continue
		}
		parse := func(key, source string) template {
			t, err := parseTemplate(source, c.text)
			if err != nil {
				problem(key, "%v", err)
			}
			return t
		}
		c.to, c.rewrite, c.key, c.clears = parse(".to", r.To), parse(".rewrite", r.Rewrite), parse(".key", r.Key), parse(".clears", r.Clears)
		if c.to.fixed() {
			if refusal := reach(c.to.expand(nil, nil)); refusal != nil {
				problem(".to", "%s: name a subscriber, a group, or an address that a route matches", refusal.Text)
			}
		}
		switch {
		case r.Drop && r.changesPage():
			problem(".drop", "a dropped page goes nowhere: remove drop, or else to, priority, rewrite and key")
		case r.unconditional() && (r.Drop || r.Clears != "" && !r.changesPage()):
			problem("", "this would keep every page from being sent: add input, sender, recipient or text")
		case r.unconditional() && i < len(written)-1:
			problem("", "this matches every page, so the rules after it would never apply: move it to the end")
		}
		rules = append(rules, c)
	}
	return rules, problems
}
