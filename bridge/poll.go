package bridge

import (
	"context"
	"errors"
)

const (
	// maxBatchBytes keeps a batch well inside what a host will read at once.
	maxBatchBytes = 128 << 10
	// sequenceBase is more deliveries than one record can have.
	sequenceBase = 100_000
)

// A Parcel is a page or response that waits for a polling account.
type Parcel struct {
	// Sequence is the same each time the parcel is handed out.
	Sequence int64
	Outbound
}

// An Ack is a polling account's word that it has a parcel.
type Ack struct {
	Sequence int64
	// Rejection, if set, is why the account will not have it.
	Rejection string
}

// Poll records an account's acknowledgements, then returns what still waits
// for it, up to a limit. A parcel comes again until it is acknowledged.
func (b *Bridge) Poll(ctx context.Context, accountName string, acks []Ack, limit int) ([]Parcel, error) {
	account := b.Directory().accounts[accountName]
	if account == nil || !account.Poll {
		return nil, refuse(UnknownSender, "account %q is not set to poll", accountName)
	}
	if err := account.mayPoll(); err != nil {
		return nil, err
	}
	link := accountPrefix + account.Name
	var parcels []Parcel
	err := b.update(ctx, func(w *work) (err error) {
		for _, ack := range acks {
			if err := w.acknowledge(link, ack); err != nil {
				return err
			}
		}
		paused, err := pausedLinks(w)
		if parcels = nil; err == nil && !paused[link] {
			parcels, err = w.parcels(link, limit)
		}
		return err
	})
	if err == nil && len(parcels) == 0 && limit > 0 {
		account.polledInVain()
	}
	return parcels, err
}

// acknowledge ignores a number that is stale or another account's.
func (w *work) acknowledge(link string, ack Ack) error {
	r, err := w.Record(ID(ack.Sequence / sequenceBase))
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	index := int(ack.Sequence % sequenceBase)
	if index >= len(r.Deliveries) || r.Deliveries[index].Link != link || r.Deliveries[index].State != Queued {
		return nil
	}
	r.composeForHost(index)
	if ack.Rejection != "" {
		r.lose(index, Failed, w.now, &Error{Cause: Rejected, Text: ack.Rejection})
	} else {
		r.Deliveries[index].SentAt = w.now
		r.move(index, Sent, w.now, "fetched by a poll")
	}
	return w.save(r)
}

func (r *Record) composeForHost(index int) {
	fitted, _ := hostLayout().fit(r.draft(index, hostLayout())) // a host takes whatever was accepted
	r.Deliveries[index].Parts = fitted.parts
}

// parcels takes the messages in queue order, and all that waits in each.
func (w *work) parcels(link string, limit int) ([]Parcel, error) {
	slots, err := w.Ready(link, limit)
	if err != nil {
		return nil, err
	}
	if len(slots) < limit {
		// A batch keeps its order, so it can hold more than the first of each line.
		behind, err := w.Lines(link, limit)
		if err != nil {
			return nil, err
		}
		slots = append(slots, behind...)
	}
	var parcels []Parcel
	size, seen := 0, map[ID]bool{}
	for _, slot := range slots {
		if seen[slot.Message] {
			continue
		}
		seen[slot.Message] = true
		r, err := w.Record(slot.Message)
		if err != nil {
			return nil, err
		}
		for i := range r.Deliveries {
			if r.Deliveries[i].Link != link || r.Deliveries[i].State != Queued {
				continue
			}
			if len(parcels) == limit || size > maxBatchBytes {
				return parcels, nil
			}
			r.composeForHost(i)
			page := r.outbound(i, hostLayout())[0]
			parcels = append(parcels, Parcel{Sequence: int64(r.ID)*sequenceBase + int64(i), Outbound: page})
			size += page.Body.Size()
		}
	}
	return parcels, nil
}
