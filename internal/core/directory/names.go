package directory

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/natural"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Names returns, in natural order, the names of the first subscribers, groups and
// schedules that hold the text in their name or in a device's address.
func (d *Directory) Names(text string, limit int) []string {
	if limit <= 0 {
		return nil
	}
	text = d.Key(text)
	var names []string
	var last string // once there are enough, no name after this one is wanted
	trim := func() {
		slices.SortFunc(names, natural.Compare)
		if len(names) >= limit {
			names, last = names[:limit], names[limit-1]
		}
	}
	offer := func(key string, n named) {
		matches := strings.Contains(key, text) || n.subscriber != nil && slices.ContainsFunc(n.subscriber.Devices, func(device page.Device) bool {
			return strings.Contains(strings.ToLower(device.Address), text)
		})
		if matches && (last == "" || natural.Compare(n.name(), last) < 0) {
			if names = append(names, n.name()); len(names)/2 >= limit {
				trim()
			}
		}
	}
	for key, subscriber := range d.subscribers {
		offer(key, named{subscriber: subscriber})
	}
	for key, g := range d.groups {
		offer(key, named{group: g})
	}
	for key, s := range d.schedules {
		offer(key, named{schedule: s})
	}
	for key, e := range d.scan(byName) {
		offer(key, named{subscriber: e.Subscriber, group: e.Group})
	}
	trim()
	return names
}
