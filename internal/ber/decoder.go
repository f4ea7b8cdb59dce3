package ber

import (
	"errors"
	"fmt"
	"math"
)

// ErrTruncated reports that the data ends inside an element.
var ErrTruncated = errors.New("the data ends inside an element")

// Header parses the tag and length at the start of data. It returns the width
// of that header and the size of the contents, which need not be in data yet.
func Header[T string | []byte](data T) (width, size int, err error) {
	if len(data) < 2 {
		return 0, 0, ErrTruncated
	}
	if data[0]&0x1f == 0x1f {
		return 0, 0, errors.New("LDAP has no tag of more than one byte")
	}
	if data[1] < 0x80 {
		return 2, int(data[1]), nil
	}
	if data[1] == 0x80 || data[1] == 0xff {
		return 0, 0, errors.New("LDAP allows only definite lengths")
	}
	width = 2 + int(data[1]&0x7f)
	if len(data) < width {
		return 0, 0, ErrTruncated
	}
	// Leading zeros are fine: Active Directory writes every length in four bytes.
	for i := 2; i < width; i++ {
		if size > math.MaxInt32>>8 {
			return 0, 0, errors.New("a length is over 2 GiB")
		}
		size = size<<8 | int(data[i])
	}
	return width, size, nil
}

// A Decoder reads a run of elements. The strings that it returns share the
// memory of its input.
//
// The first error sticks. After it every read gives a zero value and More is
// false, in nested decoders too, so a caller checks once, at the end.
type Decoder struct {
	rest string
	err  *error
}

// NewDecoder returns a decoder that stores its first error in *err.
func NewDecoder(data string, err *error) Decoder {
	return Decoder{rest: data, err: err}
}

// Fail records an error of the caller's grammar, unless there is an earlier one.
func (d *Decoder) Fail(err error) {
	if *d.err == nil {
		*d.err = err
	}
}

// More reports whether an element is left.
func (d *Decoder) More() bool {
	return d.rest != "" && *d.err == nil
}

// Peek returns the tag of the next element, or 0 if there is none.
func (d *Decoder) Peek() byte {
	if !d.More() {
		return 0
	}
	return d.rest[0]
}

// Count returns how many whole elements are left, so that a slice for them can
// be made once, and never larger than the data bears out.
func (d *Decoder) Count() int {
	count := 0
	for rest := d.rest; rest != ""; count++ {
		width, size, err := Header(rest)
		if err != nil || size > len(rest)-width {
			break
		}
		rest = rest[width+size:]
	}
	return count
}

// String reads an element with the given tag, and returns its contents.
func (d *Decoder) String(tag byte) string {
	if *d.err != nil {
		return ""
	}
	if d.rest == "" {
		d.Fail(fmt.Errorf("an element with tag 0x%02x is missing", tag))
		return ""
	}
	width, size, err := Header(d.rest)
	switch {
	case err != nil:
		d.Fail(err)
	case d.rest[0] != tag:
		d.Fail(fmt.Errorf("found tag 0x%02x where 0x%02x belongs", d.rest[0], tag))
	case size > len(d.rest)-width:
		d.Fail(ErrTruncated)
	default:
		contents := d.rest[width : width+size]
		d.rest = d.rest[width+size:]
		return contents
	}
	return ""
}

// OptionalBytes reads the next element if it has the given tag. It returns nil
// if it has not, and an empty slice for an element with no contents.
func (d *Decoder) OptionalBytes(tag byte) []byte {
	if d.Peek() != tag {
		return nil
	}
	return append([]byte{}, d.String(tag)...)
}

// OptionalString reads the next element if it has the given tag.
func (d *Decoder) OptionalString(tag byte) string {
	if d.Peek() != tag {
		return ""
	}
	return d.String(tag)
}

// Open reads a constructed element, and returns a decoder for its contents.
func (d *Decoder) Open(tag byte) Decoder {
	return Decoder{rest: d.String(tag), err: d.err}
}

// Strings reads a constructed element that holds only OCTET STRINGs.
func (d *Decoder) Strings(tag byte) []string {
	list := d.Open(tag)
	if !list.More() {
		return nil
	}
	values := make([]string, 0, list.Count())
	for list.More() {
		values = append(values, list.String(OctetString))
	}
	return values
}

// Int reads an INTEGER or an ENUMERATED.
func (d *Decoder) Int(tag byte) int32 {
	contents := d.String(tag)
	if len(contents) == 0 || len(contents) > 8 {
		d.Fail(fmt.Errorf("an integer has %d bytes", len(contents)))
		return 0
	}
	value := int64(int8(contents[0]))
	for i := 1; i < len(contents); i++ {
		value = value<<8 | int64(contents[i])
	}
	if value != int64(int32(value)) {
		d.Fail(fmt.Errorf("the integer %d does not fit in 32 bits", value))
		return 0
	}
	return int32(value)
}

// Bool reads a BOOLEAN. As in BER, any octet but zero is true.
func (d *Decoder) Bool(tag byte) bool {
	contents := d.String(tag)
	if len(contents) != 1 {
		d.Fail(fmt.Errorf("a boolean has %d bytes", len(contents)))
		return false
	}
	return contents[0] != 0
}

// OptionalBool reads a BOOLEAN DEFAULT FALSE.
func (d *Decoder) OptionalBool(tag byte) bool {
	return d.Peek() == tag && d.Bool(tag)
}

// SkipRest passes over the elements that are left, which must be whole.
// RFC 4511 §4: trailing components of a SEQUENCE that are not known are ignored.
func (d *Decoder) SkipRest() {
	for d.More() {
		d.String(d.rest[0])
	}
}

// End fails unless everything has been read.
func (d *Decoder) End() {
	if d.More() {
		d.Fail(fmt.Errorf("%d bytes follow the last element", len(d.rest)))
	}
}
