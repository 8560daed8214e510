package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

// told gives a roster's refusal its status.
func told[T any](value T, err error) (T, error) {
	refusal, ok := errors.AsType[*roster.Refusal](err)
	if !ok {
		return value, err
	}
	status := http.StatusUnprocessableEntity
	switch refusal.Reason {
	case roster.Missing:
		status = http.StatusNotFound
	case roster.Taken:
		status = http.StatusConflict
	case roster.NotAllowed:
		status = http.StatusForbidden
	}
	return value, &problem{status, refusal.Text}
}

func authorOf(r *http.Request) roster.Author {
	return roster.Author{Name: who(r), Clerk: !may(r, mayAdminister)}
}

// bodyOf reads one JSON value. An unknown key is refused, since it may be a misspelt guard.
func bodyOf[T any](r *http.Request, what string) (body T, err error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&body); err == nil {
		if _, end := decoder.Token(); !errors.Is(end, io.EOF) {
			err = errors.New("something follows it")
		}
	}
	if err != nil {
		return body, &problem{http.StatusBadRequest, "the body is not " + what + " in JSON of at most 64 KiB: " + mistakeIn(err)}
	}
	return body, nil
}

// mistakeIn tells a decoder's error without the names of Go's types.
func mistakeIn(err error) string {
	if _, isTime := errors.AsType[*time.ParseError](err); isTime {
		return `write a time with its zone, like "2027-03-14T07:00:00Z"`
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return cmp.Or(wrong.Field, "it") + " cannot be a JSON " + wrong.Value
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return "it is empty or cut short"
	}
	return strings.TrimPrefix(err.Error(), "json: ")
}

// pickedTime reads a form's date and time, and returns zero for a field that is empty.
func (c *Console) pickedTime(label, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := walltime.Parse(text, time.Now(), c.Zone)
	if errors.Is(err, walltime.ErrTwice) { // a picker has no place for an offset
		err = errors.New("that time comes twice, since the clocks go back: pick one before or after that hour")
	}
	if err != nil {
		return t, &problem{http.StatusBadRequest, label + ": " + err.Error()}
	}
	return t, nil
}
