package postgres

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// writeRecords brings messages, timers, refs and tags up to date with the held records.
// Those rows belong to records that are locked already, so none of it waits.
func (t *tx) writeRecords() {
	var inserted, updated, deleted []*held
	var oldTimers, newTimers timerArrays
	var oldRefs, newRefs refArrays
	var oldTags, newTags tagArrays
	for _, h := range t.unwritten {
		switch {
		case h.erased && h.inTable:
			deleted = append(deleted, h)
		case h.inTable:
			updated = append(updated, h)
		case !h.erased:
			inserted = append(inserted, h)
		}
		if h.rows.Timer != h.stored.Timer {
			oldTimers.add(h.id, h.stored.Timer)
			newTimers.add(h.id, h.rows.Timer)
		}
		oldRefs.add(h.id, index.RefsNotIn(h.stored.Refs, h.rows.Refs))
		newRefs.add(h.id, index.RefsNotIn(h.rows.Refs, h.stored.Refs))
		oldTags.add(h.id, index.TagsNotIn(h.stored.Tags, h.rows.Tags))
		newTags.add(h.id, index.TagsNotIn(h.rows.Tags, h.stored.Tags))
		t.gains.Move(h.stored.Share, h.rows.Share)
		h.stored.Tags, h.stored.Share = h.rows.Tags, h.rows.Share
		h.stored.Timer, h.stored.Refs, h.inTable, h.unwritten = h.rows.Timer, h.rows.Refs, !h.erased, false
	}
	t.unwritten = nil

	if len(inserted) > 0 {
		t.session.write(command(insertMessages, append(changingColumns(inserted), fixedColumns(inserted)...)...))
	}
	if len(updated) > 0 {
		t.session.write(command(updateMessages, changingColumns(updated)...))
	}
	if len(deleted) > 0 {
		t.session.write(command(`DELETE FROM messages WHERE id = ANY($1)`, column(deleted, heldID)))
	}
	oldTimers.write(t.session, deleteTimers)
	newTimers.write(t.session, insertTimers)
	oldRefs.write(t.session, deleteRefs)
	newRefs.write(t.session, insertRefs)
	oldTags.write(t.session, deleteTags)
	newTags.write(t.session, insertTags)
}

const (
	insertMessages = `
		INSERT INTO messages (id, state, urgency, due_at, encoded, received, recipient, sender, ref, fingerprint)
		SELECT id, state, urgency, nullif(due, 0), encoded, received, recipient, sender, nullif(ref, ''), fingerprint
		FROM unnest($1::bigint[], $2::text[], $3::bigint[], $4::bigint[], $5::bytea[], $6::bigint[], $7::text[], $8::text[], $9::text[], $10::bigint[])
		AS new (id, state, urgency, due, encoded, received, recipient, sender, ref, fingerprint)`
	updateMessages = `
		UPDATE messages SET state = new.state, urgency = new.urgency, due_at = nullif(new.due, 0), encoded = new.encoded, counted = true
		FROM unnest($1::bigint[], $2::text[], $3::bigint[], $4::bigint[], $5::bytea[]) AS new (id, state, urgency, due, encoded)
		WHERE messages.id = ANY(ARRAY[new.id])`
)

func heldID(h *held) int64 { return int64(h.id) }

func changingColumns(records []*held) []any {
	return []any{
		column(records, heldID),
		column(records, func(h *held) string { return string(h.rows.State) }),
		column(records, func(h *held) int64 { return int64(h.rows.Timer.Urgency) }),
		column(records, func(h *held) int64 { return h.rows.Timer.Due }),
		column(records, func(h *held) []byte { return h.encoded }),
	}
}

func fixedColumns(records []*held) []any {
	return []any{
		column(records, func(h *held) int64 { return h.fixed.Received }),
		column(records, func(h *held) string { return h.fixed.Recipient }),
		column(records, func(h *held) string { return h.fixed.Sender }),
		column(records, func(h *held) string { return h.fixed.Ref }),
		column(records, func(h *held) int64 { return h.fixed.Fingerprint }),
	}
}

const (
	timerRows    = `unnest($1::bigint[], $2::bigint[], $3::bigint[]) AS t (urgency, due, message)`
	insertTimers = `INSERT INTO timers (urgency, due, message) SELECT * FROM ` + timerRows
	deleteTimers = `DELETE FROM timers USING ` + timerRows + `
		WHERE timers.urgency = ANY(ARRAY[t.urgency]) AND (timers.due, timers.message) = (t.due, t.message)`
)

type timerArrays struct{ urgency, due, message []int64 }

func (a *timerArrays) add(id page.ID, timer index.Timer) {
	if timer.IsSet() {
		a.urgency, a.due, a.message = append(a.urgency, int64(timer.Urgency)), append(a.due, timer.Due), append(a.message, int64(id))
	}
}

func (a *timerArrays) write(s *session, sql string) {
	if len(a.message) > 0 {
		s.write(command(sql, a.urgency, a.due, a.message))
	}
}

const (
	refRows    = `unnest($1::text[], $2::text[], $3::bigint[], $4::bigint[], $5::bigint[]) AS r (link, key, at, message, delivery)`
	insertRefs = `INSERT INTO refs (link, key, at, message, delivery) SELECT * FROM ` + refRows + ` ON CONFLICT DO NOTHING`
	deleteRefs = `DELETE FROM refs USING ` + refRows + `
		WHERE refs.link = ANY(ARRAY[r.link]) AND (refs.key, refs.at, refs.message, refs.delivery) = (r.key, r.at, r.message, r.delivery)`
)

type refArrays struct {
	link, key             []string
	at, message, delivery []int64
}

func (a *refArrays) add(id page.ID, refs []record.Ref) {
	for _, ref := range refs {
		a.link, a.key, a.at = append(a.link, ref.Link), append(a.key, ref.Key), append(a.at, ref.At.UnixNano())
		a.message, a.delivery = append(a.message, int64(id)), append(a.delivery, int64(ref.Delivery))
	}
}

func (a *refArrays) write(s *session, sql string) {
	if len(a.message) > 0 {
		s.write(command(sql, a.link, a.key, a.at, a.message, a.delivery))
	}
}
