package work

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A search that has read scanRows rows besides its matches is a scan. Scans take
// turns, so that they leave the pages a processor, and each ends after scanTime.
const (
	scanRows = 2000
	scanTime = 100 * time.Millisecond
)

// Findings are what one stretch of a search has found.
type Findings struct {
	// Records are the messages that match, newest first.
	Records []*record.Record
	// Before continues the search, if there may be more.
	Before page.ID
	// Reached is set if the search ran out of time. It is when the last message
	// that it looked at was received.
	Reached time.Time
}

// Search returns the messages that match, up to the query's limit or as far as a scan gets.
func (r *Runner) Search(ctx context.Context, v storage.View, query storage.Query) (Findings, error) {
	s := search{query: query, text: fold(query.Text), view: v, directory: r.Directory()}
	ctx, cancel := context.WithTimeout(ctx, scanTime)
	defer cancel()
	var found Findings
	var scanning bool
	for head, err := range storage.Candidates(v, query) {
		if err != nil {
			return Findings{}, err
		}
		match, err := s.examine(head)
		if err != nil {
			return Findings{}, err
		} else if match != nil {
			found.Records = append(found.Records, match)
		}
		if len(found.Records) == query.Limit {
			found.Before = head.ID
			break
		}
		if s.extraRows >= scanRows && !scanning {
			select {
			case r.scan <- struct{}{}:
				scanning = true
				defer func() { <-r.scan }()
			case <-ctx.Done():
			}
		}
		if s.extraRows >= scanRows && ctx.Err() != nil {
			found.Before, found.Reached = head.ID, head.Received
			break
		}
	}
	return found, nil
}

type search struct {
	query storage.Query
	// text is the query's, folded.
	text      string
	view      storage.View
	directory *directory.Directory
	// extraRows counts the members' rows read, and the messages that did not match.
	extraRows int
}

// examine returns a message whole if it matches, and otherwise nil.
func (s *search) examine(head *record.Record) (*record.Record, error) {
	if s.headMatches(head) {
		s.extraRows += len(record.MemberIDs(head))
		indexed := head.State() // which may differ from the whole's, if members were lost in different ways
		if r, err := whole(s.view, head); err != nil || (indexed == s.query.State || s.stateMatches(r)) && s.recipientMatches(r) {
			return r, err
		}
	}
	s.extraRows++
	return nil, nil
}

// headMatches checks all that needs no member's row.
func (s *search) headMatches(r *record.Record) bool {
	q, origin := &s.query, &r.Message.Origin
	return (q.Ref == "" || q.Ref == origin.Ref || q.ID == r.ID) &&
		(q.Sender == "" || q.Sender == strings.ToLower(origin.Sender)) &&
		(q.Account == "" || strings.EqualFold(q.Account, origin.Account)) &&
		(q.Answer == "" || r.Alarm != nil && q.Answer == r.Alarm.Answer) &&
		!r.Received.Before(q.Since) && (q.Until.IsZero() || r.Received.Before(q.Until)) &&
		(s.text == "" || strings.Contains(fold(r.Message.Body.Text), s.text))
}

func (s *search) stateMatches(r *record.Record) bool {
	want := s.query.State
	return want == "" || want == r.State() || want == page.Failed && storage.PartlyFailed(r)
}

func (s *search) recipientMatches(r *record.Record) bool {
	is := func(name string) bool { return s.directory.Key(name) == s.query.Recipient }
	return s.query.Recipient == "" || is(r.Message.Recipient) || is(r.Message.Origin.Addressed) ||
		slices.ContainsFunc(r.Legs, func(leg record.Leg) bool { return leg.Response == 0 && is(leg.Name) })
}

// fold gives the same for texts that differ only in letter case, in how their
// accents are encoded, or in their kinds of white space.
func fold(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = norm.NFC.String(cases.Fold().String(text))
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return ' '
		}
		return unicode.ToLower(r)
	}, text)
}
