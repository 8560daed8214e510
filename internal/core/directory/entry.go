package directory

import (
	"crypto/sha256"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/btree"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// An Entry is what the store adds to the files: one subscriber, group, forward or
// shift. With none of the four, it stands for the removal of the entry with its ID.
type Entry struct {
	ID         EntryID
	Subscriber *Subscriber
	Group      *Group
	Forward    *Forward
	Shift      *PostedShift
	// Suspended is for a subscriber or a group.
	Suspended bool

	// written is a subscriber's devices before their links respelled them.
	written []page.Device
}

// An EntryID is an entry's kind and key, such as "forward dr-lee".
type EntryID string

// The kinds of EntryID. Subscribers and groups share one, as they share their names.
const (
	namePrefix    = "name "
	forwardPrefix = "forward "
	shiftPrefix   = "shift "
)

// NameID returns the ID that a stored subscriber or group has, or would have.
func (d *Directory) NameID(name string) EntryID {
	if id := EntryID(namePrefix + fold(name)); d.Entry(id) != nil {
		return id // even if a change of domain has since given the name another key
	}
	return EntryID(namePrefix + d.Key(name))
}

// ShiftID returns the ID of the posted shift with a number.
func ShiftID(number string) EntryID { return EntryID(shiftPrefix + number) }

// Devices returns a subscriber's, as they were written.
func (e *Entry) Devices() []page.Device {
	if e.written != nil {
		return e.written
	}
	return e.Subscriber.Devices
}

// IsRemoval reports whether the entry holds nothing.
func (e *Entry) IsRemoval() bool {
	return e.Subscriber == nil && e.Group == nil && e.Forward == nil && e.Shift == nil
}

// nameKey returns the key of a subscriber or group, and nothing for any other entry.
func (id EntryID) nameKey() string {
	if key, isName := strings.CutPrefix(string(id), namePrefix); isName {
		return key
	}
	return ""
}

// String names an entry for an operator.
func (e *Entry) String() string {
	switch {
	case e.Subscriber != nil:
		return "subscriber " + e.Subscriber.Name
	case e.Group != nil:
		return "group " + e.Group.Name
	case e.Forward != nil:
		return "the forward of " + e.Forward.Name
	case e.Shift != nil:
		return "shift " + e.Shift.Number + " of schedule " + e.Shift.Schedule
	}
	return string(e.ID)
}

// An index is one way to find entries.
type index uint8

const (
	everyEntry index = iota
	byName
	byForwarded
	bySchedule
	byUsed         // a name that the entry refers to
	byFirstDevice  // the address of a subscriber's first device
	byLaterDevice  // the address of any other
	byGuarded      // an address that its authorization code guards
	byLocationHash // the hash of its location token
)

// A posting lists an entry in an index.
type posting struct {
	index index
	key   string
	id    EntryID
	entry *Entry
}

func (p posting) before(q posting) bool {
	if p.index != q.index {
		return p.index < q.index
	}
	if order := strings.Compare(p.key, q.key); order != 0 {
		return order < 0
	}
	return p.id < q.id
}

// stored holds all the indexes in one copy-on-write tree. So a change makes a new
// directory in a few steps however many entries there are, and readers take no lock.
type stored struct {
	copying sync.Mutex // to copy a tree is to write to it, though not where readers look
	tree    *btree.BTreeG[posting]
}

func newStored() *stored {
	return &stored{tree: btree.NewBTreeGOptions(posting.before, btree.Options{NoLocks: true, Degree: 16})}
}

// With returns the directory that some changes make of this one. It checks nothing:
// what is in the store is in force as far as it can be. See Problems.
func (d *Directory) With(changes ...*Entry) *Directory {
	d.stored.copying.Lock()
	next := &Directory{files: d.files, stored: &stored{tree: d.stored.tree.Copy()}}
	d.stored.copying.Unlock()
	for _, change := range changes {
		if old := next.Entry(change.ID); old != nil {
			for _, p := range d.postings(old) {
				next.stored.tree.Delete(p)
			}
		}
		if !change.IsRemoval() {
			for _, p := range d.postings(d.onLinks(change)) {
				next.stored.tree.Set(p)
			}
		}
	}
	return next
}

// Holding returns the directory of the same files, with these entries and no others.
func (d *Directory) Holding(entries []*Entry) *Directory {
	return (&Directory{files: d.files, stored: newStored()}).With(entries...)
}

// onLinks puts a subscriber's devices in their links' own form. One whose link is
// gone stays as it is: a page to it fails, says why, and goes to the next device.
func (d *Directory) onLinks(e *Entry) *Entry {
	if e.Subscriber == nil {
		return e
	}
	entry, subscriber := *e, *e.Subscriber
	entry.written = e.Devices()
	entry.Subscriber, subscriber.Devices = &subscriber, make([]page.Device, 0, len(entry.written))
	for _, device := range entry.written {
		if own, err := d.Device(device.Link, device.Address); err == nil {
			device = own
		}
		if !slices.Contains(subscriber.Devices, device) {
			subscriber.Devices = append(subscriber.Devices, device)
		}
	}
	return &entry
}

func (d *Directory) postings(e *Entry) []posting {
	postings := []posting{{everyEntry, "", e.ID, e}}
	post := func(in index, key string) { postings = append(postings, posting{in, key, e.ID, e}) }
	if key := e.ID.nameKey(); key != "" {
		if d.inFiles(key) {
			return postings // the file's name is in force
		}
		post(byName, key)
	}
	for _, name := range e.uses() {
		post(byUsed, d.Key(name))
	}
	switch s := e.Subscriber; {
	case e.Forward != nil:
		post(byForwarded, d.Key(e.Forward.Name))
	case e.Shift != nil:
		post(bySchedule, d.Key(e.Shift.Schedule))
	case s != nil:
		in := byFirstDevice
		for _, device := range s.Devices {
			post(in, d.Key(device.Address))
			in = byLaterDevice
		}
		if s.AuthorizationCode != "" {
			for _, device := range slices.Concat(s.Devices, e.written) {
				post(byGuarded, d.Key(device.Address))
			}
		}
		if s.LocationToken != "" {
			hash := sha256.Sum256([]byte(s.LocationToken))
			post(byLocationHash, string(hash[:]))
		}
	}
	return postings
}

// uses lists the recipients that an entry refers to.
func (e *Entry) uses() []string {
	switch {
	case e.Forward != nil:
		return []string{e.Forward.To}
	case e.Shift != nil:
		return []string{e.Shift.Who}
	case e.Group != nil:
		return e.Group.Escalate.after(e.Group.Members...)
	case e.Subscriber != nil:
		return e.Subscriber.Escalate.after()
	}
	return nil
}

// after returns some names, followed by the escalation's if there is one.
func (e *Escalation) after(names ...string) []string {
	if e == nil {
		return names
	}
	return append(slices.Clip(names), e.To)
}

// find yields the entries under one key of an index, in order of ID.
func (d *Directory) find(in index, key string) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		d.stored.tree.Ascend(posting{index: in, key: key}, func(p posting) bool {
			return p.index == in && p.key == key && yield(p.entry)
		})
	}
}

// scan yields all of an index, with the keys.
func (d *Directory) scan(in index) iter.Seq2[string, *Entry] {
	return func(yield func(string, *Entry) bool) {
		d.stored.tree.Ascend(posting{index: in}, func(p posting) bool { return p.index == in && yield(p.key, p.entry) })
	}
}

func (d *Directory) first(in index, key string) *Entry {
	for e := range d.find(in, key) {
		return e
	}
	return nil
}

// Entry returns an entry, or nil. It must not be changed.
func (d *Directory) Entry(id EntryID) *Entry {
	p, _ := d.stored.tree.Get(posting{index: everyEntry, id: id})
	return p.entry
}

// Entries yields every entry, in order of ID.
func (d *Directory) Entries() iter.Seq[*Entry] { return d.find(everyEntry, "") }
