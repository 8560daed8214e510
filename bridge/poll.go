package bridge

import (
	"context"
	"errors"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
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
	d := b.work.Directory()
	link, err := d.AdmitPoll(accountName)
	if err != nil {
		return nil, err
	}
	var parcels []Parcel
	err = b.work.Update(ctx, func(w *work.Tx) (err error) {
		for _, ack := range acks {
			if err := acknowledge(w, link, ack); err != nil {
				return err
			}
		}
		paused, err := work.PausedLinks(w.Store)
		if parcels = nil; err == nil && !paused[link] {
			parcels, err = waitingParcels(w, link, limit)
		}
		return err
	})
	if err == nil && len(parcels) == 0 && limit > 0 {
		d.PolledInVain(accountName)
	}
	return parcels, err
}

// acknowledge ignores a number that is stale or another account's.
func acknowledge(w *work.Tx, link string, ack Ack) error {
	r, err := w.Store.Record(ID(ack.Sequence / sequenceBase))
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	index := int(ack.Sequence % sequenceBase)
	if index >= len(r.Deliveries) || r.Deliveries[index].Link != link || r.Deliveries[index].State != Queued {
		return nil
	}
	record.ComposeForHost(r, index)
	if ack.Rejection != "" {
		record.Lose(r, index, Failed, w.Now, &Error{Cause: Rejected, Text: ack.Rejection})
	} else {
		r.Deliveries[index].SentAt = w.Now
		record.Move(r, index, Sent, w.Now, "fetched by a poll")
	}
	return w.Save(r)
}

// waitingParcels takes the messages in queue order, and all that waits in each.
func waitingParcels(w *work.Tx, link string, limit int) ([]Parcel, error) {
	slots, err := w.Store.Ready(link, limit)
	if err != nil {
		return nil, err
	}
	if len(slots) < limit {
		// A batch keeps its order, so it can hold more than the first of each line.
		behind, err := w.Store.Lines(link, limit)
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
		r, err := w.Store.Record(slot.Message)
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
			record.ComposeForHost(r, i)
			first := record.Outbounds(r, i, directory.HostLayout())[0]
			parcels = append(parcels, Parcel{Sequence: int64(r.ID)*sequenceBase + int64(i), Outbound: first})
			size += first.Body.Size()
		}
	}
	return parcels, nil
}
