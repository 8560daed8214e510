package hl7

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxParticipants is how many recipients an alert may add.
const maxParticipants = 32

// A candidate is a recipient to try.
type candidate struct {
	recipient string
	// trusted is set if it needs no authorization code.
	trusted bool
}

// message puts a report in the bridge's terms, for no recipient yet.
func (in *Input) message(r report, key alertKey) bridge.Message {
	m := bridge.Message{
		Origin: bridge.Origin{Input: in.config.Name, Account: r.account, Sender: r.sender, Ref: r.messageID, SentAt: r.sent.UTC()},
		Body:   bridge.Body{Text: r.text(in.config.Text)}, Priority: *cmp.Or(r.priority, &in.config.Priority),
		Key: string(key), DialBack: r.dialBack,
	}
	for _, label := range in.config.Choices {
		m.Body.Choices = append(m.Body.Choices, bridge.Choice{Label: label})
	}
	return m
}

// page sends a message to the input's own recipient, and then to each that the alert adds.
// Each is stored by itself, so that none can cost another its page. If the sender has to try
// again, the bridge knows those that were stored as repeats.
func (in *Input) page(ctx context.Context, r report, m bridge.Message) ([]bridge.ID, error) {
	p := paging{Input: in, message: m}
	if err := p.toFirst(ctx, in.ownCandidates(r.alert)); err != nil {
		return nil, err
	}
	for _, who := range r.participants[:min(len(r.participants), maxParticipants)] {
		if err := p.toFirst(ctx, in.candidatesFor(who)); err != nil {
			return nil, err
		}
	}
	if over := len(r.participants) - maxParticipants; over > 0 {
		p.missed = append(p.missed, miss{why: fmt.Sprintf("an alert may add %d recipients, and this one has %d more", maxParticipants, over)})
	}
	if len(p.pages) == 0 && len(p.missed) == 0 {
		// A rule may yet find it a recipient. If not, it is refused like any other page.
		if err := p.toFirst(ctx, []candidate{{recipient: in.config.lastResort()}}); err != nil {
			return nil, err
		}
	}
	err := p.recordMisses(ctx)
	if len(p.pages) == 0 && err == nil {
		err = &nak{unknownKey, "nobody could be paged for this alert"}
	}
	return p.pages, err
}

// ownCandidates returns the entries of To that exist just now. What a sender filled in must be
// a name: a route would take any room number for a pager's.
func (in *Input) ownCandidates(a *alert) (all []candidate) {
	values := a.routingValues()
	for _, entry := range in.config.To {
		recipient, complete := entry.fill(values)
		if exists, named := in.lookUp(recipient); complete && (named || exists && entry.isFixed()) {
			all = append(all, candidate{recipient, entry.isFixed() || in.config.Trusted})
		}
	}
	return all
}

// candidatesFor prefers a person who is known here, whose name brings failover and escalation.
// An unknown one's id is tried only for want of a device, since it may be a staff number.
func (in *Input) candidatesFor(who participant) (all []candidate) {
	if _, named := in.lookUp(who.person); named || who.device == "" {
		all = append(all, candidate{who.person, in.config.Trusted})
	}
	if who.device != "" {
		all = append(all, candidate{who.device, in.config.Trusted})
	}
	return all
}

// lookUp asks the directory in force whether a recipient exists, and whether by name rather than by a route.
func (in *Input) lookUp(recipient string) (exists, named bool) {
	preview, err := in.bridge.Directory().Preview(bridge.Message{Recipient: recipient})
	return err == nil, err == nil && preview.Kind != "route"
}

// hasFallback reports whether an alert from anywhere would find a recipient.
func (in *Input) hasFallback() bool { return len(in.ownCandidates(new(alert))) > 0 }

// A paging is one report on its way to its recipients.
type paging struct {
	*Input
	message bridge.Message
	pages   []bridge.ID
	paged   []string
	missed  []miss
}

// A miss is a recipient that was not paged.
type miss struct{ recipient, why string }

// toFirst pages the first candidate that the bridge takes.
func (p *paging) toFirst(ctx context.Context, candidates []candidate) error {
	for _, c := range candidates {
		if slices.Contains(p.paged, strings.ToLower(c.recipient)) {
			return nil
		}
		s := bridge.Submission{Message: p.message, Trusted: c.trusted, ResponsesTo: p.config.ResponsesTo, RetriedFor: resentFor}
		s.Recipient = c.recipient
		ticket, err := p.bridge.Submit(ctx, s)
		if err == nil {
			p.pages, p.paged = append(p.pages, ticket.ID), append(p.paged, strings.ToLower(c.recipient))
			return nil
		}
		refusal, refused := errors.AsType[*bridge.Refusal](err)
		if !refused || len(p.pages) == 0 && passes(refusal) {
			return err
		}
		p.missed = append(p.missed, miss{c.recipient, refusal.Text})
	}
	return nil
}

// passes reports whether a refusal is of the moment, and not of the recipient.
func passes(refusal *bridge.Refusal) bool {
	return refusal.Cause == bridge.TooFast || refusal.Cause == bridge.FarTooFast || refusal.Cause == bridge.Backlog
}

// recordMisses stores a message for each, so that the console shows who was not paged, and why.
func (p *paging) recordMisses(ctx context.Context) error {
	for _, miss := range p.missed {
		p.log.Warn("an HL7 alert did not reach a recipient", "sender", p.message.Origin.Sender, "reason", miss.why)
		m := p.message
		m.Recipient = miss.recipient
		if _, err := p.bridge.Keep(ctx, m, "not paged: "+miss.why); err != nil {
			return err
		}
	}
	return nil
}
