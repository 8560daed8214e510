package pack

import (
	"bytes"
	"encoding/json"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Format 1 kept JSON, which is still read. Nothing packed starts as it does: a
// record starts with one of its first fields, and no entry is a gigabyte long.

func isJSONRecord(data []byte) bool { return bytes.HasPrefix(data, []byte(`{`)) }
func isJSONBatch(data []byte) bool  { return bytes.HasPrefix(data, []byte(`{"id"`)) }

func readJSONRecord(data []byte, r *record.Record) (whole bool) {
	return json.Unmarshal(data, r) == nil
}

func readJSONEntries(batch []byte) (entries []Entry, damaged []byte) {
	for line := range bytes.Lines(batch) {
		var e struct {
			ID page.ID
			storage.Keys
			Record json.RawMessage
		}
		if json.Unmarshal(line, &e) == nil && e.ID > 0 {
			entries = append(entries, Entry{ID: e.ID, Keys: e.Keys, Record: e.Record})
		} else {
			damaged = append(damaged, line...)
		}
	}
	return entries, damaged
}
