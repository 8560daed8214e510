package work

import (
	"context"
	"fmt"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

func noteRuling(e *record.Editor, p *directory.Plan) {
	if p.Ruling.Rule != "" {
		e.Log(record.Event{Kind: record.EventNote, Text: p.Ruling.String()})
	}
}

// acceptUnsent stores a message that goes to nobody, with the reason.
func (w *Tx) acceptUnsent(e *record.Editor, p *directory.Plan, keys storage.Keys) (Ticket, error) {
	if e.Row.Message.Key = ""; p.Refusal != nil {
		noteRuling(e, p)
		e.RefuseLate(p.Refusal)
	} else {
		e.SetAside(page.Cancelled, p.Ruling.String())
	}
	return w.Add(e, keys)
}

// ClearByRules withdraws the pages that a submission's rulings clear, and notes in each
// how many those were. It comes before Admit, so that a sender that is told yes has had both.
func (r *Runner) ClearByRules(ctx context.Context, plans []directory.Plan) error {
	type cause struct{ account, key string }
	var outcomes map[cause]string
	for i := range plans {
		p := &plans[i]
		if p.Ruling.Clears == "" {
			continue
		}
		this := cause{p.Message.Origin.Account, p.Ruling.Clears}
		if outcomes == nil {
			outcomes = map[cause]string{}
		}
		if outcomes[this] == "" {
			cleared, err := r.clearUnlessRepeat(ctx, p)
			if err != nil {
				return err
			}
			outcomes[this] = describeCleared(cleared)
		}
		p.Ruling.Effects = append(p.Ruling.Effects, outcomes[this])
	}
	return nil
}

// clearUnlessRepeat keeps a cancellation that is sent again from ending the next call.
func (r *Runner) clearUnlessRepeat(ctx context.Context, p *directory.Plan) ([]page.ID, error) {
	if p.Message.Origin.Ref != "" {
		var repeat bool
		err := r.Update(ctx, func(w *Tx) error {
			twin, err := w.findTwin(p, KeysOf(w.Directory, &p.Message))
			repeat = twin != nil
			return err
		})
		if err != nil || repeat {
			return nil, err
		}
	}
	m := p.Message
	m.Key = p.Ruling.Clears
	return r.clearKey(ctx, &m)
}

func describeCleared(ids []page.ID) string {
	switch len(ids) {
	case 0:
		return "found no page to clear"
	case 1:
		return fmt.Sprintf("cleared message %d", ids[0])
	}
	return fmt.Sprintf("cleared message %d and %d before it", slices.Max(ids), len(ids)-1)
}
