package pack

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// fill gives exported fields random values, but leaves each zero with the given chance.
// It finds them by reflection, so that one missing from fields.go fails the tests.
func fill(random *rand.Rand, v reflect.Value, zero float64) {
	switch {
	case v.Kind() != reflect.Struct && random.Float64() < zero:
	case v.Type() == reflect.TypeFor[time.Time]():
		at := time.Unix(random.Int64N(1<<38)-1<<36, random.Int64N(1e9))
		if random.Float64() >= zero {
			v.Set(reflect.ValueOf(at.In(time.FixedZone("", 3600*(random.IntN(5)-2)))))
		}
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				fill(random, value, zero)
			}
		}
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(random, v.Index(0), zero)
		fill(random, v.Index(1), zero)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(random, v.Elem(), zero)
	case v.Kind() == reflect.String:
		v.SetString("µ\x00\xff" + strconv.Itoa(random.Int()))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanFloat():
		v.SetFloat(random.NormFloat64())
	case v.CanUint():
		v.SetUint(random.Uint64N(256))
	default:
		v.SetInt(int64(random.Uint64()) >> random.IntN(40))
	}
}

// fieldsOf lists a record's values, with each time as its instant and zone.
func fieldsOf(v reflect.Value, path string) (lines []string) {
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		return []string{path + "=" + v.Interface().(time.Time).Format(time.RFC3339Nano)}
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			lines = append(lines, fieldsOf(value, path+"."+field.Name)...)
		}
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			lines = append(lines, fieldsOf(v.Index(i), path+"."+strconv.Itoa(i))...)
		}
	case v.Kind() == reflect.Pointer && !v.IsNil():
		return fieldsOf(v.Elem(), path)
	default:
		return []string{fmt.Sprintf("%s=%#v", path, v)}
	}
	return lines
}

func TestEveryFieldComesBack(t *testing.T) {
	for seed := range uint64(200) {
		var want, got record.Record
		fill(rand.New(rand.NewPCG(seed, 0)), reflect.ValueOf(&want).Elem(), float64(seed%4)/4)
		got.ID = want.ID
		packed := AppendRecord([]byte("before"), &want)
		testenv.Equal(t, "whole", readSealed(packed[len("before"):], &got, wholeRecord), true)
		clear(packed)
		testenv.Equal(t, "fields", fieldsOf(reflect.ValueOf(got), ""), fieldsOf(reflect.ValueOf(want), ""))
	}
}

func sample() *record.Record {
	now := time.Unix(1.8e9, 123456789).UTC()
	phone := page.Device{Link: "sms", Address: "12025550123"}
	const text = "ICU bed 4 heart rate above limit"
	return &record.Record{
		Seed: []byte("0123456789abcdef"), Received: now,
		Message:    page.Message{Origin: page.Origin{Input: "web", Account: "ward", Sender: "ward", Ref: "7", SentAt: now}, Recipient: phone.Address, Body: page.Body{Text: text}},
		Legs:       []record.Leg{{Target: page.Target{Name: phone.Address, Devices: []page.Device{phone}}, State: page.Sent, Arrival: now, Deadline: now, Started: 1}},
		Deliveries: []record.Delivery{{Device: phone, State: page.Sent, Attempts: 1, Parts: []string{text}, PartsSent: 1, SentAt: now, Refs: []string{"17"}}},
		Events:     []record.Event{{At: now, Kind: record.EventAccepted}, {At: now, Kind: "sent", Delivery: 1}},
	}
}

func TestARecordWithABitChangedOrItsEndMissingIsDamaged(t *testing.T) {
	packed := AppendRecord(nil, sample())
	testenv.Equal(t, "text", ReadRecord(1, packed).Message.Body.Text, sample().Message.Body.Text)
	for bit := range 8 * len(packed) {
		changed := slices.Clone(packed)
		changed[bit/8] ^= 1 << (bit % 8)
		if ReadRecord(1, changed) != nil || ReadRecord(1, packed[:bit/8]) != nil {
			t.Fatalf("damage at bit %d was not noticed", bit)
		}
	}
}

func TestARecordThatPointsOutsideItselfIsDamaged(t *testing.T) {
	for name, spoil := range map[string]func(*record.Record){
		"leg":      func(r *record.Record) { r.Deliveries[0].Leg = 1 },
		"follows":  func(r *record.Record) { r.Deliveries[0].Follows = -1 },
		"response": func(r *record.Record) { r.Legs[0].Response = 1 },
		"started":  func(r *record.Record) { r.Legs[0].Started = 2 },
	} {
		r := sample()
		spoil(r)
		testenv.Equal(t, name, ReadRecord(1, AppendRecord(nil, r)) == nil, true)
	}
}

func TestADamagedEntryLeavesTheOthers(t *testing.T) {
	want := []Entry{{ID: 1, Record: []byte("one")}, {ID: 2, Record: []byte("two")}, {ID: 3, Keys: storage.Keys{Recipient: "r", Fingerprint: -1}}}
	var batch []byte
	for i := range want {
		batch = AppendEntry(batch, &want[i])
	}
	entries, damaged := ReadEntries(batch)
	testenv.Equal(t, "entries", entries, want)
	testenv.Equal(t, "damage", len(damaged), 0)

	start, size := len(AppendEntry(nil, &want[0])), len(AppendEntry(nil, &want[1]))
	for bit := range 8 * size {
		changed := slices.Clone(batch)
		changed[start+bit/8] ^= 1 << (bit % 8)
		entries, damaged = ReadEntries(changed)
		testenv.Equal(t, "entries", entries, []Entry{want[0], want[2]})
		testenv.Equal(t, "damage", damaged, changed[start:start+size])
	}
}

func TestAJournalOfFormat1IsRead(t *testing.T) {
	entries, damaged := ReadEntries([]byte(`{"id":4,"recipient":"ann","fingerprint":-7,"record":{"message":{"body":{"text":"5 µg"}}}}` + "\n" + `{"id":5,`))
	testenv.Equal(t, "damage", string(damaged), `{"id":5,`)
	testenv.Equal(t, "entries", len(entries), 1)
	testenv.Equal(t, "keys", entries[0].Keys, storage.Keys{Recipient: "ann", Fingerprint: -7})
	testenv.Equal(t, "text", ReadRecord(entries[0].ID, entries[0].Record).Message.Body.Text, "5 µg")
}

func FuzzRead(f *testing.F) {
	packed := AppendRecord(nil, sample())
	f.Add(packed[:len(packed)-4])
	f.Add(AppendEntry(nil, &Entry{ID: 1, Record: packed}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if entries, damaged := ReadEntries(data); len(data) > 0 && len(entries)+len(damaged) == 0 {
			t.Error("bytes vanished")
		}
		// A right checksum lets the bytes through to the fields.
		r := ReadRecord(1, binary.LittleEndian.AppendUint32(slices.Clip(data), checksum(data)))
		if r == nil {
			return
		}
		packed := AppendRecord(nil, r)
		if again := ReadRecord(1, packed); again == nil || !bytes.Equal(AppendRecord(nil, again), packed) {
			t.Error("what was read does not come back")
		}
	})
}

func BenchmarkAppendRecord(b *testing.B) {
	var packed []byte
	for r := sample(); b.Loop(); {
		packed = AppendRecord(packed[:0], r)
	}
	b.ReportMetric(float64(len(packed)), "bytes")
}
