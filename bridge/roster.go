package bridge

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
)

// While a new configuration is rolled out, one node knows links and accounts
// that another does not. So each lists its own, and a queue counts as abandoned
// only if no living node lists it.
const (
	rosterSpace = "roster"
	maxNodes    = 1000
)

// publishRoster lists this node's queues, and drops the lists of dead nodes.
func (w *work) publishRoster(alive []NodeID) error {
	notes, err := w.Notes(rosterSpace, "", maxNodes)
	if err != nil {
		return err
	}
	for _, note := range notes {
		if node, _ := strconv.ParseInt(note.Key, 10, 64); !slices.Contains(alive, NodeID(node)) {
			if err := w.DeleteNote(rosterSpace, note.Key); err != nil {
				return err
			}
		}
	}
	return keepJSON(w, rosterSpace, w.rosterKey(), slices.Sorted(maps.Keys(w.linkNames())))
}

func (w *work) rosterKey() string { return strconv.FormatInt(int64(w.node), 10) }

// knownElsewhere reports whether another node lists a queue.
func (w *work) knownElsewhere(link string) (bool, error) {
	notes, err := w.Notes(rosterSpace, "", maxNodes)
	return slices.ContainsFunc(notes, func(note Note) bool {
		var links []string
		return note.Key != w.rosterKey() && json.Unmarshal(note.Value, &links) == nil && slices.Contains(links, link)
	}), err
}
