package directory

import (
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
)

// maxReturnTargets bounds a pageto: group, since each response goes to all of
// it. Its members times those paged may not exceed MaxMembers either.
const maxReturnTargets = 50

// A Plan is a submission that has been checked and routed.
type Plan struct {
	Message page.Message
	// The page goes to Targets, and its responses go Back.
	Targets, Back []page.Target
	// Remark goes on the timeline, and so does Why the page goes to those Targets.
	Remark string
	Why    []string
	// Aside marks the bridge's own words to a device.
	Aside bool
	// RetriedFor, Reread and NoEscalation are the submission's.
	RetriedFor   time.Duration
	Reread       bool
	NoEscalation bool
	// Ruling is what a rule made of the message.
	Ruling rule.Ruling
	// Refusal is set for a page that is stored only so that it fails with a notice.
	Refusal *page.Refusal
}

// Plan checks and routes a submission. What a link heard may be for a host. The
// error is a *Refusal, or comes from the aliases.
func (d *Directory) Plan(s page.Submission, fromLink bool, aliases Aliases) (Plan, error) {
	p := Plan{Message: page.Clean(s.Message), RetriedFor: s.RetriedFor, Reread: s.Reread, NoEscalation: s.NoEscalation}
	m := &p.Message
	m.Origin.Addressed, m.RelayCode = "", ""
	if refusal := page.Check(m, time.Now()); refusal != nil {
		return p, refusal
	}
	if len(m.Recipient) > maxAddress || hasControl(m.Recipient) {
		return p, refuseAddress()
	}
	if p.Ruling = d.Rule(m); p.Ruling.Unsent {
		return p, nil
	}
	if err := d.planRecipient(&p, s, fromLink, aliases); err != nil {
		return p, err
	}
	if s.ResponsesTo != "" {
		m.RedirectTo = page.ParseReturn(s.ResponsesTo)
		var refusal *page.Refusal
		if p.Back, refusal = d.OperatorsAddress(s.ResponsesTo); refusal != nil {
			p.Remark = "responses have nowhere to go: " + refusal.Text
		}
	} else if err := d.planReturn(&p, passOf(s), aliases); err != nil {
		return p, err
	}
	d.addWebhook(&p)
	if m.Origin.Addressed == "" { // or the code was meant for another recipient
		m.RelayCode = d.relayCode(&p, s.AuthorizationCode)
	}
	return p, nil
}

// PlanAnswer is Plan for a question about a recipient, which pages nobody.
func (d *Directory) PlanAnswer(question page.Submission, aliases Aliases) (Plan, error) {
	p := Plan{Message: page.Clean(question.Message)}
	if via := question.RedirectTo.Via; via != "" && via != page.ViaHost {
		return p, page.Refuse(page.Unsupported, "the answer is for a program, and cannot go by %s:", via)
	}
	err := d.planReturn(&p, passOf(question), aliases)
	return p, err
}

// addWebhook has an account's webhook hear of its page, wherever else responses go.
func (d *Directory) addWebhook(p *Plan) {
	account := d.accounts[p.Message.Origin.Account]
	if account == nil || !account.Webhook || account.Push == nil {
		return
	}
	queue := page.Device{Link: accountPrefix + account.Name, Address: account.Name}
	if !slices.ContainsFunc(p.Back, func(target page.Target) bool { return target.Devices[0].Link == queue.Link }) {
		p.Back, p.Remark = append(slices.Clip(p.Back), page.Target{Name: account.Name, Devices: []page.Device{queue}}), ""
	}
}

// planReturn settles where a message's responses go.
func (d *Directory) planReturn(p *Plan, senders pass, aliases Aliases) (err error) {
	m := &p.Message
	if m.RedirectTo != (page.Return{}) {
		p.Back, err = d.returnPath(m, m.RedirectTo, senders, aliases)
		if refusal, ok := errors.AsType[*page.Refusal](err); ok {
			return page.Refuse(page.Unsupported, "responses cannot go there: %s", refusal.Text)
		}
		if len(p.Back) > 1 && (len(p.Back) > maxReturnTargets || len(p.Back)*len(p.Targets) > MaxMembers) {
			return page.Refuse(page.Unsupported, "responses cannot go there: %q has %d members, and the limit for this recipient is %d",
				m.RedirectTo.Address, len(p.Back), min(maxReturnTargets, MaxMembers/max(len(p.Targets), 1)))
		}
	} else if m.ReturnTo != (page.Return{}) {
		p.Back, err = d.returnPath(m, m.ReturnTo, senders, aliases)
		if refusal, ok := errors.AsType[*page.Refusal](err); ok {
			p.Remark = "responses have nowhere to go: " + refusal.Text + d.returnAdvice(m)
			return nil
		}
	}
	return err
}
