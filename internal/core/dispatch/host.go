package dispatch

import (
	"context"
	"errors"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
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
	page.Outbound
}

// An Ack is a polling account's word that it has a parcel.
type Ack struct {
	Sequence int64
	// Rejection, if set, is why the account will not have it.
	Rejection string
}

// Poll records an account's acknowledgements, then returns what still waits
// for it, up to a limit. A parcel comes again until it is acknowledged.
func (d *Dispatcher) Poll(ctx context.Context, account string, acks []Ack, limit int) ([]Parcel, error) {
	known := d.work.Directory()
	queue, err := known.AdmitPoll(account)
	if err != nil {
		return nil, err
	}
	for some := range slices.Chunk(acks, batchRows) {
		if err := d.work.Update(ctx, func(w *work.Tx) error { return acknowledge(w, queue, some) }); err != nil {
			return nil, err
		}
	}
	var parcels []Parcel
	err = d.work.Update(ctx, func(w *work.Tx) error {
		paused, err := work.PausedLinks(w.Store)
		if parcels = nil; err == nil && !paused[queue] {
			parcels, err = waitingParcels(w, queue, limit)
		}
		return err
	})
	if err == nil && len(parcels) == 0 && limit > 0 {
		known.PolledInVain(account)
	}
	return parcels, err
}

// acknowledge ignores a number that is stale or another account's.
func acknowledge(w *work.Tx, queue string, acks []Ack) error {
	slots := make([]record.Slot, len(acks))
	for i, ack := range acks {
		slots[i] = record.Slot{Message: page.ID(ack.Sequence / sequenceBase), Delivery: int(ack.Sequence % sequenceBase)}
	}
	if err := w.Preload(work.RowsOf(slots)); err != nil {
		return err
	}
	for i, slot := range slots {
		switch e, err := w.Edit(slot.Message); {
		case errors.Is(err, page.ErrNotFound):
		case err != nil:
			return err
		case waitsIn(queue, e.Delivery(slot.Delivery)):
			e.Fetched(slot.Delivery, acks[i].Rejection)
		}
	}
	return nil
}

func waitsIn(queue string, d *record.Delivery) bool { return d.Link == queue && d.State == page.Queued }

// waitingParcels takes the messages in queue order, and all that waits in each.
func waitingParcels(w *work.Tx, queue string, limit int) ([]Parcel, error) {
	slots, err := w.Store.Ready(queue, limit)
	if err == nil && len(slots) < limit {
		// A batch keeps its order, so it can hold more than the first of each line.
		var behind []record.Slot
		behind, err = w.Store.Lines(queue, limit)
		slots = append(slots, behind...)
	}
	if err == nil {
		err = w.Preload(work.RowsOf(slots))
	}
	if err != nil {
		return nil, err
	}
	var parcels []Parcel
	size, seen := 0, map[record.Slot]bool{}
	for _, slot := range slots {
		e, err := w.Edit(slot.Message)
		if errors.Is(err, page.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		// A large group's responses are spread over rows, so only the queue knows their order.
		spread := e.Head.Row.Members != nil
		for i := range e.Row.Deliveries {
			this := record.Slot{Message: slot.Message, Delivery: i}
			if seen[this] || spread && this != slot || !waitsIn(queue, e.Delivery(i)) {
				continue
			}
			seen[this] = true
			if len(parcels) == limit || size > maxBatchBytes {
				return parcels, nil
			}
			whole := e.Outbound(i, e.PartsForHost(i), directory.HostLayout())[0]
			parcels = append(parcels, Parcel{Sequence: int64(slot.Message)*sequenceBase + int64(i), Outbound: whole})
			size += whole.Body.Size()
		}
	}
	return parcels, nil
}

// HostIsBack ends the wait of the first pushes in a host's queue.
func (d *Dispatcher) HostIsBack(ctx context.Context, queue string) error {
	if !d.Rouse(queue) {
		return nil
	}
	defer d.Wake()
	return d.work.Update(ctx, func(w *work.Tx) error {
		slots, err := w.Store.Resting(queue, batchRows)
		if err == nil {
			err = w.Preload(work.RowsOf(slots))
		}
		for _, slot := range slots {
			if e, editErr := w.Edit(slot.Message); editErr == nil {
				e.EndRest(slot.Delivery)
			}
		}
		return err
	})
}
