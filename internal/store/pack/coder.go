package pack

import (
	"encoding/binary"
	"math"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// A coder writes fields or reads them, so that one list of a type's fields serves
// both ways. Fields come in order of number, and a zero value is left out.
type coder struct {
	reading bool
	// data is what has been written, or what is left to read.
	data    []byte
	damaged bool
}

type number = protowire.Number

// field writes a tag if there is a value, or reads it if it comes next. It reports
// whether the value follows. It is kept small enough to be inlined.
func (c *coder) field(n number, kind protowire.Type, present bool) bool {
	return (present || c.reading) && c.tag(n, kind)
}

func (c *coder) tag(n number, kind protowire.Type) bool {
	want := protowire.EncodeTag(n, kind)
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, want)
		return true
	}
	tag, size := protowire.ConsumeVarint(c.data)
	return size > 0 && tag == want && c.skip(size)
}

// skip passes what protowire has consumed. After damage nothing is left to read.
func (c *coder) skip(size int) bool {
	if size < 0 {
		c.data, c.damaged = nil, true
		return false
	}
	c.data = c.data[size:]
	return true
}

func (c *coder) readVarint() uint64 {
	value, size := protowire.ConsumeVarint(c.data)
	c.skip(size)
	return value
}

func (c *coder) readBytes() []byte {
	value, size := protowire.ConsumeBytes(c.data)
	c.skip(size)
	return value
}

func integer[T ~int | ~int64](c *coder, n number, v *T) {
	switch {
	case !c.field(n, protowire.VarintType, *v != 0):
	case c.reading:
		*v = T(protowire.DecodeZigZag(c.readVarint()))
	default:
		c.data = binary.AppendVarint(c.data, int64(*v))
	}
}

func flag(c *coder, n number, v *bool) {
	switch {
	case !c.field(n, protowire.VarintType, *v):
	case c.reading:
		*v = c.readVarint() != 0
	default:
		c.data = append(c.data, 1)
	}
}

func text[T ~string](c *coder, n number, v *T) {
	switch {
	case !c.field(n, protowire.BytesType, *v != ""):
	case c.reading:
		*v = T(c.readBytes())
	default:
		c.data = append(binary.AppendUvarint(c.data, uint64(len(*v))), *v...)
	}
}

func texts(c *coder, n number, v *[]string) {
	for i := 0; c.field(n, protowire.BytesType, i < len(*v)); i++ {
		if c.reading {
			*v = append(*v, string(c.readBytes()))
		} else {
			c.data = protowire.AppendString(c.data, (*v)[i])
		}
	}
}

func blob(c *coder, n number, v *[]byte) {
	switch {
	case !c.field(n, protowire.BytesType, len(*v) > 0):
	case c.reading:
		*v = append(*v, c.readBytes()...)
	default:
		c.data = protowire.AppendBytes(c.data, *v)
	}
}

func decimal(c *coder, n number, v **float64) {
	switch {
	case !c.field(n, protowire.Fixed64Type, *v != nil):
	case c.reading:
		bits, size := protowire.ConsumeFixed64(c.data)
		c.skip(size)
		*v = new(math.Float64frombits(bits))
	default:
		c.data = protowire.AppendFixed64(c.data, math.Float64bits(**v))
	}
}

// instant keeps a time as three packed signed numbers: seconds since 1970,
// nanoseconds, and its zone's seconds east of UTC.
func instant(c *coder, n number, v *time.Time) {
	switch {
	case !c.field(n, protowire.BytesType, !v.IsZero()):
	case c.reading:
		*v = c.readInstant()
	default:
		_, offset := v.Zone()
		start := len(c.data)
		c.data = append(c.data, 0) // the length, which always fits one byte
		for _, part := range [...]int64{v.Unix(), int64(v.Nanosecond()), int64(offset)} {
			c.data = binary.AppendVarint(c.data, part)
		}
		c.data[start] = byte(len(c.data) - start - 1)
	}
}

func (c *coder) readInstant() time.Time {
	var parts [3]int64
	packed := c.readBytes()
	for i := range parts {
		part, size := binary.Varint(packed)
		if size <= 0 {
			c.damaged = true
			return time.Time{}
		}
		parts[i], packed = part, packed[size:]
	}
	at := time.Unix(parts[0], parts[1])
	if parts[2] == 0 {
		return at.UTC()
	}
	return at.In(time.FixedZone("", int(parts[2])))
}

// within codes the rest of a group, whose start has been dealt with. Groups are
// used since their length need not be known beforehand.
func within[T any](c *coder, n number, v *T, fields func(*coder, *T)) {
	fields(c, v)
	if !c.field(n, protowire.EndGroupType, true) {
		c.skip(-1)
	}
}

func group[T any](c *coder, n number, v *T, fields func(*coder, *T)) {
	if c.field(n, protowire.StartGroupType, true) {
		within(c, n, v, fields)
	}
}

func optional[T any](c *coder, n number, v **T, fields func(*coder, *T)) {
	if c.field(n, protowire.StartGroupType, *v != nil) {
		if c.reading {
			*v = new(T)
		}
		within(c, n, *v, fields)
	}
}

func groups[T any](c *coder, n number, v *[]T, fields func(*coder, *T)) {
	for i := 0; c.field(n, protowire.StartGroupType, i < len(*v)); i++ {
		if c.reading {
			*v = append(*v, *new(T))
		}
		within(c, n, &(*v)[i], fields)
	}
}
