package directory

import (
	"errors"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
)

func (b *directoryBuilder) addRules(written []rule.Rule) {
	rules, problems := rule.Compile(written, func(recipient string) *page.Refusal {
		_, refusal := b.identify(recipient)
		return refusal
	})
	b.rules, b.problems = rules, append(b.problems, problems...)
}

// WatchInput marks the bridge's pages about its own faults. It is spelled as the table that
// asks for them. No rule applies to them, since one that is meant for senders could drop them.
const WatchInput = "[watch]"

// Rule applies the first rule that a message matches.
func (d *Directory) Rule(m *page.Message) rule.Ruling {
	if len(d.rules) == 0 || m.Origin.Input == WatchInput {
		return rule.Ruling{}
	}
	return d.rules.Apply(m, d.Key(m.Recipient))
}

// planRecipient finds who a page is for, once the rules have had their say.
func (d *Directory) planRecipient(p *Plan, s page.Submission, fromLink bool, aliases Aliases) (err error) {
	m := &p.Message
	if p.Ruling.OperatorsChoice {
		s.Trusted = true // for the recipient alone, and not for where responses go
	}
	meaning, err := d.recipients(m, s, fromLink, aliases)
	p.Targets, p.Why = meaning.Targets, meaning.Why
	refusal, refused := errors.AsType[*page.Refusal](err)
	if refused && s.FailLater && refusal.Cause == page.UnknownRecipient && d.rules.MayDivert(&s.Message, d.Key(s.Recipient)) {
		p.Refusal = refusal
		return nil
	}
	if err != nil {
		return err
	}
	if refusal := d.anyCanTake(m, p.Targets); refusal != nil && !s.FailLater {
		return refusal
	}
	return nil
}
