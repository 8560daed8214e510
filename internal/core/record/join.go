package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Join returns a message whole, as if its members had never had rows of their own.
// It takes over the head.
func Join(head *Record, members []*Record) *Record {
	waves := map[int]int{}     // the first leg of each step
	first := map[page.ID]int{} // the first delivery of each row
	for _, member := range members {
		first[member.ID] = len(head.Deliveries)
		if member.Member == nil {
			head.append(member, len(head.Legs)) // the stand-in for a damaged row
			continue
		}
		if _, seen := waves[member.Member.Step]; !seen {
			waves[member.Member.Step] = len(head.Legs)
		}
		head.append(member, waves[member.Member.Step])
	}
	head.Members = nil
	for i := range head.Deliveries {
		d := &head.Deliveries[i]
		if d.Leader != nil {
			if offset, kept := first[d.Leader.Message]; kept {
				d.Follows = min(offset+d.Leader.Delivery+1, len(head.Deliveries))
			}
		}
		d.Leader, d.LeadsSince = nil, time.Time{}
	}
	if a := head.Alarm; a != nil {
		if wave, inMembers := waves[a.Step]; inMembers {
			a.Wave = wave
		}
		if head.Next != nil {
			head.Next.Wave = a.Wave
		}
		if a.Answer == Accepted && a.By == "" {
			a.By = head.firstAccepter()
		}
	}
	head.sortResponses()
	slices.SortStableFunc(head.Events, func(a, b Event) int { return a.At.Compare(b.At) })
	return head
}

// append adds a member's parts, with their indexes moved past those already there.
func (r *Record) append(member *Record, wave int) {
	legs, deliveries, responses := len(r.Legs), len(r.Deliveries), len(r.Responses)
	past := func(number, offset int) int { // for those that count from 1
		if number == 0 {
			return 0
		}
		return number + offset
	}
	for _, leg := range member.Legs {
		leg.Response, leg.Wave = past(leg.Response, responses), cmp.Or(past(leg.Wave, legs), wave)
		r.Legs = append(r.Legs, leg)
	}
	for _, d := range member.Deliveries {
		d.Leg, d.Follows = d.Leg+legs, past(d.Follows, deliveries)
		r.Deliveries = append(r.Deliveries, d)
	}
	for _, event := range member.Events {
		event.Delivery = past(event.Delivery, deliveries)
		r.Events = append(r.Events, event)
	}
	r.Responses = append(r.Responses, member.Responses...)
}

func (r *Record) sortResponses() {
	order := make([]int, len(r.Responses))
	for i := range order {
		order[i] = i
	}
	unsorted := slices.Clone(r.Responses)
	slices.SortStableFunc(order, func(a, b int) int { return unsorted[a].At.Compare(unsorted[b].At) })
	number := make([]int, len(order)+1)
	for to, from := range order {
		r.Responses[to], number[from+1] = unsorted[from], to+1
	}
	for i := range r.Legs {
		r.Legs[i].Response = number[r.Legs[i].Response]
	}
}
