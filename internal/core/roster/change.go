package roster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Refusal says why a change was not made. Any other error is trouble with the store.
type Refusal struct {
	Reason Reason
	Text   string
}

func (r *Refusal) Error() string { return r.Text }

// A Reason is a kind of Refusal.
type Reason int

// The reasons.
const (
	Invalid    Reason = iota // the change has a mistake, or makes a loop
	Missing                  // there is nothing of that name
	Taken                    // the name is a file's, of another kind, or in use
	NotAllowed               // the change is more than a clerk may make
)

func refuse(reason Reason, format string, args ...any) error {
	return &Refusal{reason, fmt.Sprintf(format, args...)}
}

// An edit returns the entries to be changed. It is given the directory as the store has
// it, and that directory's version. It may run more than once.
type edit func(*directory.Directory, version) ([]*directory.Entry, error)

var errBehind = errors.New("the directory in the store is changing too fast: try again")

// change makes an edit durable, and puts it in force on this node. One lock orders the
// changes of all processes, so that no two together make what each would refuse.
func (r *Roster) change(ctx context.Context, edit edit) error {
	return r.inTurn(ctx, func() error {
		// What takes long to read is read here, where it holds up no page.
		if err := r.refresh(ctx); err != nil {
			return err
		}
		var n news
		var refusal error
		err := r.work.Store().Update(ctx, func(tx storage.Tx) (err error) {
			if n, err = r.lockAndCatchUp(tx); err != nil {
				return err
			}
			var entries []*directory.Entry
			if entries, refusal = edit(r.Directory().With(n.entries...), n.version); refusal != nil || len(entries) == 0 {
				return nil //nolint:nilerr // a refusal is no fault of the store, and the news still applies
			}
			n.entries = append(n.entries, entries...)
			n.version, err = write(tx, n.version, entries)
			return err
		})
		if err != nil {
			return err
		}
		r.apply(n)
		return refusal
	})
}

func (r *Roster) lockAndCatchUp(tx storage.Tx) (news, error) {
	if err := tx.Lock(entrySpace); err != nil {
		return news{}, err
	}
	n, known, err := readChanges(tx, r.version)
	if err == nil && !known {
		err = errBehind
	}
	return n, err
}

// checked returns an entry as a change, unless the directory would have a problem with it.
func checked(d *directory.Directory, e *directory.Entry) ([]*directory.Entry, error) {
	if problems := describeProblems(d.With(e), e); problems != "" {
		return nil, refuse(Invalid, "%s", problems)
	}
	return []*directory.Entry{e}, nil
}

func describeProblems(d *directory.Directory, e *directory.Entry) string {
	const most = 10
	var texts []string
	problems := d.Problems(e, time.Now())
	for _, problem := range problems[:min(len(problems), most)] {
		texts = append(texts, problem.String())
	}
	if len(problems) > most {
		texts = append(texts, fmt.Sprintf("and %d more", len(problems)-most))
	}
	return strings.Join(texts, "; ")
}
