// Package pack turns records into the bytes that a store keeps, and back.
//
// The bytes are in the wire format of Protocol Buffers, followed by their CRC-32C,
// so that a record which the disk has changed is never paged. A record is written
// at each step of a page's way, and JSON would cost a sixth of the bridge's time.
package pack

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// AppendRecord appends all of a record but its ID.
func AppendRecord(to []byte, r *record.Record) []byte { return appendSealed(to, r, wholeRecord) }

// ReadRecord reads what AppendRecord wrote, and returns nil if that is damaged.
// The record shares no memory with data.
func ReadRecord(id page.ID, data []byte) *record.Record {
	r := &record.Record{ID: id}
	var whole bool
	if isJSONRecord(data) {
		whole = readJSONRecord(data, r)
	} else {
		whole = readSealed(data, r, wholeRecord)
	}
	if !whole || pointsOutside(r) {
		return nil
	}
	return r
}

func pointsOutside(r *record.Record) bool {
	outside := func(n, most int) bool { return n < 0 || n > most }
	return slices.ContainsFunc(r.Deliveries, func(d record.Delivery) bool {
		return outside(d.Leg, len(r.Legs)-1) || outside(d.Follows, len(r.Deliveries))
	}) || slices.ContainsFunc(r.Legs, func(leg record.Leg) bool {
		return outside(leg.Response, len(r.Responses)) || outside(leg.Started, len(leg.Devices))
	})
}

// An Entry is a packed record with what the journal needs in order to file it.
type Entry struct {
	ID page.ID
	storage.Keys
	Record []byte
}

// AppendEntry appends an entry to a batch, after its length.
func AppendEntry(batch []byte, e *Entry) []byte {
	start := len(batch)
	batch = appendSealed(binary.LittleEndian.AppendUint32(batch, 0), e, entry)
	binary.LittleEndian.PutUint32(batch[start:], uint32(len(batch)-start-lengthSize))
	return batch
}

const lengthSize = 4

// ReadEntries returns the entries of a batch, and the bytes that make none.
func ReadEntries(batch []byte) (entries []Entry, damaged []byte) {
	if isJSONBatch(batch) {
		return readJSONEntries(batch)
	}
	for len(batch) > 0 {
		e, size := firstEntry(batch)
		if size > 0 {
			entries = append(entries, e)
		} else {
			damaged, size = append(damaged, batch[0]), 1 // the next whole entry may start anywhere
		}
		batch = batch[size:]
	}
	return entries, damaged
}

// firstEntry returns a size of 0 unless the batch starts with a whole entry.
func firstEntry(batch []byte) (e Entry, size int) {
	const idTag = 1 << 3 // which spares most false starts a checksum
	if len(batch) <= lengthSize || batch[lengthSize] != idTag {
		return e, 0
	}
	end := lengthSize + uint64(binary.LittleEndian.Uint32(batch))
	if end > uint64(len(batch)) || !readSealed(batch[lengthSize:end], &e, entry) || e.ID <= 0 {
		return e, 0
	}
	return e, int(end)
}

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func appendSealed[T any](to []byte, v *T, fields func(*coder, *T)) []byte {
	c := &coder{data: to}
	fields(c, v)
	return binary.LittleEndian.AppendUint32(c.data, checksum(c.data[len(to):]))
}

func readSealed[T any](data []byte, v *T, fields func(*coder, *T)) (whole bool) {
	end := len(data) - crc32.Size
	if end < 0 || checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return false
	}
	c := &coder{reading: true, data: data[:end]}
	fields(c, v)
	return !c.damaged && len(c.data) == 0
}
