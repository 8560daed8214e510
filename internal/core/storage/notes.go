package storage

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// TimeKey starts the key of a note that is to be read in order of time.
func TimeKey(at time.Time) string { return fmt.Sprintf("%020d", at.UnixNano()) }

// KeyTime reads the time that such a key starts with.
func KeyTime(key string) time.Time {
	digits, _, _ := strings.Cut(key, " ")
	nanos, _ := strconv.ParseInt(digits, 10, 64)
	return time.Unix(0, nanos)
}

// KeepJSON stores a value as a note. If the note says so already it writes
// nothing, and so costs no sync.
func KeepJSON[T any](tx Tx, space, key string, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	old, err := tx.Note(space, key)
	if err == nil && bytes.Equal(old.Value, encoded) || err != nil && !errors.Is(err, page.ErrNotFound) {
		return err
	}
	return tx.SetNote(page.Note{Space: space, Key: key, Value: encoded})
}
