package watch

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A reading's words name no cause, since a far side's error may quote a page.

const (
	// alarmsAMinute keeps the news of many unanswered alarms from holding up new
	// ones. The rest wait their turn.
	alarmsAMinute = 10
	mostAlarms    = 1000
	alarmSubject  = "alarm %d"
)

func (r *review) readLinks(links []bridge.LinkStatus) {
	for _, link := range view.Links(links) {
		switch subject := "link " + link.Name; {
		case link.Host, link.Type == "":
		case link.Paused, link.State == bridge.Untried: // whoever paused it knows
			r.readings[subject] = reading{}
		case link.State == bridge.Down:
			r.readings[subject] = reading{condition: faulty, words: subject + " is down", wait: r.settings.After}
		default:
			r.readings[subject] = working(subject)
		}
		r.readLines(link)
	}
}

// readLines says nothing while the whole link is down, which is news enough.
func (r *review) readLines(link view.LinkStatus) {
	for _, line := range link.Lines {
		switch subject := "line " + line.Name + " of link " + link.Name; {
		case link.Paused, link.State != bridge.Up, line.State == bridge.Untried:
			r.readings[subject] = reading{}
		case line.State == bridge.Down:
			r.readings[subject] = reading{condition: faulty, words: subject + " is down", wait: r.settings.After}
		default:
			r.readings[subject] = working(subject)
		}
	}
}

func working(subject string) reading {
	return reading{condition: well, words: subject + " is working again"}
}

// readInputs gives each one subject, so that an input that is down is not also silent.
func (r *review) readInputs(inputs []view.InputStatus) {
	for _, input := range inputs {
		switch subject := "input " + input.Name; {
		case input.Fault != "":
			r.readings[subject] = reading{condition: faulty, words: subject + " is down", wait: r.settings.After}
		case input.Silent:
			r.readings[subject] = reading{condition: faulty, words: subject + " is silent", since: input.SilentSince}
		default:
			r.readings[subject] = working(subject)
		}
	}
}

// readOtherNodes speaks for the inputs of a node that has died. One that lives speaks for itself.
func (r *review) readOtherNodes(v storage.View) error {
	for input, node := range r.settings.Elsewhere {
		id, err := load[bridge.NodeID](v, nodeSpace, strings.ToLower(node))
		if err != nil {
			return err
		}
		subject := "input " + input
		if r.readings[subject] = working(subject); !r.lives(witness{ID: id}) {
			r.readings[subject] = reading{condition: faulty, words: subject + " is down with node " + node, wait: r.settings.After}
		}
	}
	return nil
}

// readAlarms goes by the listing of those that somebody could have answered. It
// reads a record only when an incident begins or may be over.
func (r *review) readAlarms(v storage.View) error {
	notes, err := v.Notes(record.UnansweredSpace, "", mostAlarms)
	if err != nil {
		return err
	}
	listed := map[bridge.ID]time.Time{}
	for _, note := range notes {
		id, at := record.Listed(note.Key)
		listed[id] = at
	}
	room := alarmsAMinute
	for subject, in := range r.incidents {
		var id bridge.ID
		if _, err := fmt.Sscanf(subject, alarmSubject, &id); err != nil {
			continue
		}
		if r.now.Sub(in.Told) < time.Minute {
			room--
		}
		if r.readings[subject], err = r.readToldAlarm(v, id, in, listed[id]); err != nil {
			return err
		}
	}
	for _, note := range notes {
		id, at := record.Listed(note.Key)
		subject := fmt.Sprintf(alarmSubject, id)
		if _, told := r.incidents[subject]; told || room <= 0 || r.now.Sub(at) >= work.UrgentFor {
			continue
		}
		if head, err := readHead(v, id); err != nil {
			return err
		} else if head != nil && head.Message.Origin.Input != directory.WatchInput {
			r.readings[subject] = reading{condition: faulty, words: nameOf(head) + " is unanswered", since: at}
			room--
		}
	}
	return nil
}

// readToldAlarm takes the time since which an alarm is listed as unanswered, if it is.
func (r *review) readToldAlarm(v storage.View, id bridge.ID, in incident, listed time.Time) (reading, error) {
	switch {
	case r.now.Sub(listed) < work.UrgentFor:
		return reading{condition: faulty}, nil
	case r.now.Sub(in.Since) > work.ListedFor:
		return reading{condition: forgotten}, nil
	case !listed.IsZero():
		return reading{}, nil
	}
	switch head, err := readHead(v, id); {
	case err != nil || head == nil || head.Alarm == nil:
		return reading{condition: forgotten}, err
	case record.IsOpen(head.Alarm):
		return reading{}, nil
	default:
		return reading{condition: well, words: nameOf(head) + " is " + string(head.Alarm.Answer)}, nil
	}
}

// readHead returns nil for a record that is gone or damaged, which must not hide the others.
func readHead(v storage.View, id bridge.ID) (*bridge.Record, error) {
	head, err := v.Record(id)
	if errors.Is(err, bridge.ErrNotFound) || errors.Is(err, storage.ErrUnfit) {
		return nil, nil
	}
	return head, err
}

func nameOf(alarm *bridge.Record) string {
	return fmt.Sprintf("alarm %d for %s", alarm.ID, alarm.Message.Recipient)
}
