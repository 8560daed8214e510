package dispatch

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// While a new configuration is rolled out, one node knows links and accounts
// that another does not. So each lists its own, and a queue counts as abandoned
// only if no living node lists it.
const (
	rosterSpace = "roster"
	maxNodes    = 1000
)

// publishRoster lists this node's queues, and drops the lists of dead nodes.
func publishRoster(w *work.Tx, alive living) error {
	notes, err := w.Store.Notes(rosterSpace, "", maxNodes)
	if err != nil {
		return err
	}
	for _, note := range notes {
		if node, _ := strconv.ParseInt(note.Key, 10, 64); !alive.has(record.NodeID(node)) {
			if err := w.Store.DeleteNote(rosterSpace, note.Key); err != nil {
				return err
			}
		}
	}
	return storage.KeepJSON(w.Store, rosterSpace, rosterKey(w), slices.Sorted(maps.Keys(w.Directory.Queues())))
}

func rosterKey(w *work.Tx) string { return strconv.FormatInt(int64(w.Node), 10) }

// knownElsewhere reports whether another node lists a queue.
func knownElsewhere(w *work.Tx, link string) (bool, error) {
	notes, err := w.Store.Notes(rosterSpace, "", maxNodes)
	return slices.ContainsFunc(notes, func(note page.Note) bool {
		var links []string
		return note.Key != rosterKey(w) && json.Unmarshal(note.Value, &links) == nil && slices.Contains(links, link)
	}), err
}
