package bridge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// timeKey starts the key of a note that is to be read in order of time.
func timeKey(at time.Time) string { return fmt.Sprintf("%020d", at.UnixNano()) }

// keyTime reads the time that such a key starts with.
func keyTime(key string) time.Time {
	digits, _, _ := strings.Cut(key, " ")
	nanos, _ := strconv.ParseInt(digits, 10, 64)
	return time.Unix(0, nanos)
}

// keepJSON stores a value as a note. If the note says so already it writes
// nothing, and so costs no sync.
func keepJSON[T any](tx Tx, space, key string, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	old, err := tx.Note(space, key)
	if err == nil && bytes.Equal(old.Value, encoded) || err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	return tx.SetNote(Note{Space: space, Key: key, Value: encoded})
}
