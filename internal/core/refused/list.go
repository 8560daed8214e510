package refused

import (
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// sizeSpace has one note, which counts the entries.
	sizeSpace    = "refused size"
	erasedAtOnce = 256
)

// A list is the stored entries, within a transaction.
type list struct {
	tx           storage.Tx
	size, before int
	// groups holds the entries of each group that has been read, by key.
	groups map[string]map[string][]byte
}

func openList(tx storage.Tx) (*list, error) {
	if err := tx.Lock(space); err != nil {
		return nil, err
	}
	note, err := tx.Note(sizeSpace, "")
	if err != nil && !errors.Is(err, page.ErrNotFound) {
		return nil, err
	}
	size, _ := strconv.Atoi(string(note.Value)) // none yet
	return &list{tx: tx, size: size, before: size, groups: map[string]map[string][]byte{}}, nil
}

func (l *list) group(prefix string) (map[string][]byte, error) {
	if group := l.groups[prefix]; group != nil {
		return group, nil
	}
	notes, err := l.tx.Notes(space, prefix, mostNamed+1)
	l.groups[prefix] = make(map[string][]byte, len(notes))
	for _, note := range notes {
		l.groups[prefix][note.Key] = note.Value
	}
	return l.groups[prefix], err
}

func (l *list) add(e Entry) error {
	group, err := l.group(e.group())
	if err != nil {
		return err
	}
	named := len(group)
	if group[e.group()] != nil {
		named--
	}
	if group[e.key()] == nil && named >= mostNamed {
		e = e.unnamed()
	}
	var stored Entry
	if group[e.key()] == nil {
		l.size++
	} else if json.Unmarshal(group[e.key()], &stored) == nil {
		e = e.plus(stored)
	}
	if group[e.key()], err = json.Marshal(e); err != nil {
		return err
	}
	return l.tx.SetNote(page.Note{Space: space, Key: e.key(), Value: group[e.key()]})
}

// trim erases the oldest entries that are too many or too old, and stores the size.
func (l *list) trim(cutoff time.Time) (more bool, err error) {
	wanted := erasedAtOnce + max(l.size-mostKept, 0)
	oldest, err := l.tx.Notes(space, "", wanted)
	if err != nil {
		return false, err
	}
	erased := 0
	for _, note := range oldest {
		if l.size <= mostKept && storage.KeyTime(note.Key).Add(period).After(cutoff) {
			break
		}
		if err := l.tx.DeleteNote(space, note.Key); err != nil {
			return false, err
		}
		l.size, erased = l.size-1, erased+1
	}
	if l.size != l.before {
		err = l.tx.SetNote(page.Note{Space: sizeSpace, Value: strconv.AppendInt(nil, int64(l.size), 10)})
	}
	return erased == wanted, err
}
