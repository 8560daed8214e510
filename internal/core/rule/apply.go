package rule

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Ruling is what a rule decided about a message. It is zero if none matched.
type Ruling struct {
	// Rule names the rule, and Effects says what it did, without any of the page's text.
	Rule    string   `json:"rule"`
	Effects []string `json:"effects"`
	// Clears is the key of the pages to withdraw.
	Clears string `json:"clears,omitempty"`
	// Unsent is set if the message itself goes to nobody.
	Unsent bool `json:"unsent,omitempty"`
	// OperatorsChoice is set if the rule spells out the recipient, which then needs
	// no authorization code. One taken from the message is the sender's choice.
	OperatorsChoice bool `json:"-"`
}

// String is the line for the timeline.
func (r Ruling) String() string {
	if r.Rule == "" {
		return ""
	}
	return r.Rule + ": " + cmp.Or(strings.Join(r.Effects, ", "), "no change")
}

// Apply changes a message by the first rule that it matches. The key is its
// recipient in the form in which recipients are compared.
func (rules Rules) Apply(m *page.Message, recipientKey string) Ruling {
	for i := range rules {
		r := &rules[i]
		if !r.matchesEnvelope(m, recipientKey) || r.Text != "" && m.Body.Binary() {
			continue
		}
		if groups := r.text.FindStringSubmatch(m.Body.Text); groups != nil {
			return r.apply(m, groups)
		}
	}
	return Ruling{}
}

// MayDivert reports whether some text would keep a message from its recipient, who
// then need not exist. It is for inputs that hear the recipient before the text.
func (rules Rules) MayDivert(m *page.Message, recipientKey string) bool {
	return slices.ContainsFunc(rules, func(r compiled) bool {
		return r.matchesEnvelope(m, recipientKey) && (r.To != "" || r.Drop || r.Clears != "" && !r.changesPage())
	})
}

func (r *compiled) matchesEnvelope(m *page.Message, recipientKey string) bool {
	matches := func(p setting.Pattern, forms ...string) bool { return p == "" || slices.ContainsFunc(forms, p.Match) }
	return matches(r.Input, m.Origin.Input) && matches(r.Sender, m.Origin.Sender) && matches(r.Recipient, m.Recipient, recipientKey)
}

func (r *compiled) apply(m *page.Message, groups []string) Ruling {
	came, ruling := *m, Ruling{Rule: r.label}
	note := func(format string, args ...any) {
		ruling.Effects = append(ruling.Effects, fmt.Sprintf(format, args...))
	}
	if !r.to.hollow(&came, groups) {
		m.Recipient, m.Origin.Addressed, ruling.OperatorsChoice = r.to.expand(&came, groups), came.Recipient, r.to.fixed()
		note("redirected from %q", came.Recipient)
	}
	if r.Priority != nil {
		m.Priority = *r.Priority
		note("priority %s", m.Priority)
	}
	if r.Rewrite != "" {
		// A page is worth more in its own words than empty or refused.
		body := came.Body
		if body.Text = r.rewrite.expand(&came, groups); r.rewrite.hollow(&came, groups) || page.IsBlank(body.Text) || body.Binary() || body.Size() > page.MaxBody {
			note("text kept, since rewriting would lose it")
		} else if body.Text != came.Body.Text {
			m.Body = body
			note("text rewritten")
		}
	}
	// An input that gave a key will clear by it, so only a rule meant for that input replaces it.
	if !r.key.hollow(&came, groups) && (m.Key == "" || strings.Trim(string(r.Input), "*") != "") {
		m.Key = plainKey(r.key.expand(&came, groups))
		note("given a key")
	}
	if !r.clears.hollow(&came, groups) {
		ruling.Clears = plainKey(r.clears.expand(&came, groups))
		ruling.Unsent = !r.changesPage()
	}
	if r.Drop {
		ruling.Unsent = true
		note("dropped")
	}
	return ruling
}

// plainKey lets "Room  4" pair with "ROOM 4".
func plainKey(key string) string {
	if key = strings.ToLower(strings.Join(strings.Fields(key), " ")); len(key) > page.MaxID {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(key)))
	}
	return key
}
