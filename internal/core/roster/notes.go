package roster

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"math"
	"strconv"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Each entry is a note. Each change also adds a note to a log, which names the entries
// that it touched, and becomes the log's head. A node reads the head to learn whether
// anything is new, and then only the entries that changed.
const (
	entrySpace = "directory"
	logSpace   = "directory log"
	headKey    = "head"
	// logLength is how far a node may fall behind before it reads everything again.
	logLength = 5000
)

// A version names the store's entries as one change left them. Its zero value is a store with none.
type version struct {
	Number int64 `json:"number"`
	// Stamp tells two histories apart, as after a standby that had fallen behind is promoted.
	Stamp string `json:"stamp"`
}

type logLine struct {
	version
	// After is the stamp of the change before.
	After   string              `json:"after"`
	Touched []directory.EntryID `json:"touched"`
}

// news takes a directory to a version.
type news struct {
	version version
	entries []*directory.Entry
	// whole is set if the entries are all that there are.
	whole   bool
	damaged []directory.EntryID
}

func (n *news) add(note page.Note) {
	e, err := decode(note)
	if err != nil {
		e = &directory.Entry{ID: directory.EntryID(note.Key)}
		n.damaged = append(n.damaged, e.ID)
	}
	n.entries = append(n.entries, e)
}

func logKey(number int64) string { return strconv.FormatInt(number, 10) }

// readLine returns the zero line for one that is missing. One that is damaged has
// no more than a stamp, which no change follows.
func readLine(v storage.View, key string) (line logLine, err error) {
	note, err := v.Note(logSpace, key)
	if errors.Is(err, page.ErrNotFound) {
		return line, nil
	}
	if err == nil && json.Unmarshal(note.Value, &line) != nil {
		line = logLine{version: version{Stamp: "damaged"}}
	}
	return line, err
}

// readChanges returns what has happened since a version, if the log still knows.
func readChanges(v storage.View, since version) (n news, known bool, err error) {
	head, err := readLine(v, headKey)
	if err != nil || head.version == since {
		return news{version: since}, true, err
	}
	if behind := head.Number - since.Number; behind <= 0 || behind > logLength {
		return n, false, nil
	}
	for n.version = since; n.version.Number < head.Number; {
		line, err := readLine(v, logKey(n.version.Number+1))
		if err != nil || line.Number != n.version.Number+1 || line.After != n.version.Stamp {
			return news{}, false, err
		}
		for _, id := range line.Touched {
			switch note, err := v.Note(entrySpace, string(id)); {
			case errors.Is(err, page.ErrNotFound):
				n.entries = append(n.entries, &directory.Entry{ID: id})
			case err != nil:
				return news{}, false, err
			default:
				n.add(note)
			}
		}
		n.version = line.version
	}
	return n, true, nil
}

// readAll reads the head first. An entry that is newer than it is merely read again later.
func readAll(v storage.View) (news, error) {
	head, err := readLine(v, headKey)
	if err != nil {
		return news{}, err
	}
	notes, err := v.Notes(entrySpace, "", math.MaxInt32)
	n := news{version: head.version, whole: true, entries: make([]*directory.Entry, 0, len(notes))}
	for _, note := range notes {
		n.add(note)
	}
	return n, err
}

// write stores one change, and returns the version that it makes.
func write(tx storage.Tx, after version, entries []*directory.Entry) (_ version, err error) {
	line := logLine{version: version{Number: after.Number + 1, Stamp: rand.Text()}, After: after.Stamp}
	for _, e := range entries {
		if line.Touched = append(line.Touched, e.ID); e.IsRemoval() {
			err = errors.Join(err, tx.DeleteNote(entrySpace, string(e.ID)))
		} else {
			err = errors.Join(err, setJSON(tx, entrySpace, string(e.ID), encode(e)))
		}
	}
	return line.version, errors.Join(err, setJSON(tx, logSpace, logKey(line.Number), line), setJSON(tx, logSpace, headKey, line.version),
		tx.DeleteNote(logSpace, logKey(line.Number-logLength)))
}

func setJSON[T any](tx storage.Tx, space, key string, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return tx.SetNote(page.Note{Space: space, Key: key, Value: encoded})
}

// A keptEntry is the stored form, so a field's name and meaning may never change.
type keptEntry struct {
	Name       string                 `json:"name,omitempty"`
	Subscriber *Subscriber            `json:"subscriber,omitempty"`
	Group      *Group                 `json:"group,omitempty"`
	Forward    *directory.Forward     `json:"forward,omitempty"`
	Shift      *directory.PostedShift `json:"shift,omitempty"`
}

func encode(e *directory.Entry) keptEntry {
	switch {
	case e.Subscriber != nil:
		return keptEntry{Name: e.Subscriber.Name, Subscriber: new(subscriberOf(e))}
	case e.Group != nil:
		return keptEntry{Name: e.Group.Name, Group: new(groupOf(e))}
	}
	return keptEntry{Forward: e.Forward, Shift: e.Shift}
}

func decode(note page.Note) (*directory.Entry, error) {
	var kept keptEntry
	id := directory.EntryID(note.Key)
	switch err := json.Unmarshal(note.Value, &kept); {
	case err != nil:
		return nil, err
	case kept.Subscriber != nil:
		return kept.Subscriber.entry(id, kept.Name)
	case kept.Group != nil:
		return kept.Group.entry(id, kept.Name)
	case kept.Forward == nil && kept.Shift == nil:
		return nil, errors.New("it holds nothing")
	}
	return &directory.Entry{ID: id, Forward: kept.Forward, Shift: kept.Shift}, nil
}
