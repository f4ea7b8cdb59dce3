package ldapwire

import (
	"errors"
	"fmt"

	"github.com/udgate/udgate/internal/ber"
)

// A Filter is a condition on an entry (RFC 4511 §4.5.1.7): a value, not a
// pointer, of one of the ten types below.
type Filter interface {
	encodeFilter(e *ber.Encoder)
}

type (
	// And is true if all its parts are. With none, it is true (RFC 4526).
	And []Filter
	// Or is true if one of its parts is. With none, it is false (RFC 4526).
	Or []Filter
	// Not negates a filter.
	Not struct{ Filter Filter }

	// EqualityMatch asserts a value under the attribute's equality rule.
	EqualityMatch Assertion
	// GreaterOrEqual asserts a lower bound under the attribute's ordering rule.
	GreaterOrEqual Assertion
	// LessOrEqual asserts an upper bound under the attribute's ordering rule.
	LessOrEqual Assertion
	// ApproxMatch asserts a value under the server's own idea of likeness.
	ApproxMatch Assertion

	// Present asserts that the entry has an attribute.
	Present struct{ Type string }

	// Substrings asserts parts of a value. An empty Initial or Final is absent,
	// since no substring is empty (RFC 4517 §3.3.30).
	Substrings struct {
		Type    string
		Initial string
		Any     []string
		Final   string
	}

	// ExtensibleMatch asserts a value under a named rule. An empty MatchingRule
	// or Type is absent.
	ExtensibleMatch struct {
		MatchingRule string
		Type         string
		Value        string
		DNAttributes bool
	}
)

const (
	tagAnd             = ber.Context + ber.Constructed + 0
	tagOr              = ber.Context + ber.Constructed + 1
	tagNot             = ber.Context + ber.Constructed + 2
	tagEqualityMatch   = ber.Context + ber.Constructed + 3
	tagSubstrings      = ber.Context + ber.Constructed + 4
	tagGreaterOrEqual  = ber.Context + ber.Constructed + 5
	tagLessOrEqual     = ber.Context + ber.Constructed + 6
	tagPresent         = ber.Context + 7
	tagApproxMatch     = ber.Context + ber.Constructed + 8
	tagExtensibleMatch = ber.Context + ber.Constructed + 9

	tagInitial = ber.Context + 0
	tagAny     = ber.Context + 1
	tagFinal   = ber.Context + 2

	tagMatchingRule = ber.Context + 1
	tagMatchType    = ber.Context + 2
	tagMatchValue   = ber.Context + 3
	tagDNAttributes = ber.Context + 4
)

// AppendFilter appends the BER form of a filter to dst. That is the value of
// an assertion control (RFC 4528).
func AppendFilter(dst []byte, f Filter) []byte {
	e := ber.Encoder{Buf: dst}
	f.encodeFilter(&e)
	return e.Buf
}

// DecodeFilter parses data, which must be exactly one filter of at most
// maxDepth levels.
func DecodeFilter(data []byte, maxDepth int) (Filter, error) {
	var err error
	d := ber.NewDecoder(string(data), &err)
	f := decodeFilter(&d, 1, maxDepth)
	d.End()
	if err != nil {
		return nil, malformed(err)
	}
	return f, nil
}

func (f And) encodeFilter(e *ber.Encoder)            { encodeFilters(e, tagAnd, f...) }
func (f Or) encodeFilter(e *ber.Encoder)             { encodeFilters(e, tagOr, f...) }
func (f Not) encodeFilter(e *ber.Encoder)            { encodeFilters(e, tagNot, f.Filter) }
func (f EqualityMatch) encodeFilter(e *ber.Encoder)  { Assertion(f).encodeAs(e, tagEqualityMatch) }
func (f GreaterOrEqual) encodeFilter(e *ber.Encoder) { Assertion(f).encodeAs(e, tagGreaterOrEqual) }
func (f LessOrEqual) encodeFilter(e *ber.Encoder)    { Assertion(f).encodeAs(e, tagLessOrEqual) }
func (f ApproxMatch) encodeFilter(e *ber.Encoder)    { Assertion(f).encodeAs(e, tagApproxMatch) }
func (f Present) encodeFilter(e *ber.Encoder)        { e.String(tagPresent, f.Type) }

func encodeFilters(e *ber.Encoder, tag byte, parts ...Filter) {
	mark := e.Open(tag)
	for _, part := range parts {
		part.encodeFilter(e)
	}
	e.Close(mark)
}

func (f Substrings) encodeFilter(e *ber.Encoder) {
	mark := e.Open(tagSubstrings)
	e.String(ber.OctetString, f.Type)
	parts := e.Open(ber.Sequence)
	encodeNonEmpty(e, tagInitial, f.Initial)
	for _, part := range f.Any {
		e.String(tagAny, part)
	}
	encodeNonEmpty(e, tagFinal, f.Final)
	e.Close(parts)
	e.Close(mark)
}

func (f ExtensibleMatch) encodeFilter(e *ber.Encoder) {
	mark := e.Open(tagExtensibleMatch)
	encodeNonEmpty(e, tagMatchingRule, f.MatchingRule)
	encodeNonEmpty(e, tagMatchType, f.Type)
	e.String(tagMatchValue, f.Value)
	if f.DNAttributes {
		e.Bool(tagDNAttributes, true)
	}
	e.Close(mark)
}

func decodeFilter(d *ber.Decoder, depth, maxDepth int) Filter {
	if depth > maxDepth {
		d.Fail(fmt.Errorf("%w: a filter is nested deeper than %d levels", ErrLimit, maxDepth))
		return nil
	}
	switch tag := d.Peek(); tag {
	case tagAnd:
		return And(decodeFilters(d.Open(tag), depth+1, maxDepth))
	case tagOr:
		return Or(decodeFilters(d.Open(tag), depth+1, maxDepth))
	case tagNot:
		inner := d.Open(tag)
		f := Not{decodeFilter(&inner, depth+1, maxDepth)}
		inner.End()
		return f
	case tagEqualityMatch:
		return EqualityMatch(decodeAssertion(d, tag))
	case tagGreaterOrEqual:
		return GreaterOrEqual(decodeAssertion(d, tag))
	case tagLessOrEqual:
		return LessOrEqual(decodeAssertion(d, tag))
	case tagApproxMatch:
		return ApproxMatch(decodeAssertion(d, tag))
	case tagPresent:
		return Present{d.String(tag)}
	case tagSubstrings:
		return decodeSubstrings(d.Open(tag))
	case tagExtensibleMatch:
		return decodeExtensibleMatch(d.Open(tag))
	default:
		d.Fail(fmt.Errorf("tag 0x%02x is not a filter", tag))
		return nil
	}
}

func decodeFilters(list ber.Decoder, depth, maxDepth int) []Filter {
	parts := sliceFor[Filter](&list)
	for list.More() {
		parts = append(parts, decodeFilter(&list, depth, maxDepth))
	}
	return parts
}

func decodeSubstrings(d ber.Decoder) Substrings {
	f := Substrings{Type: d.String(ber.OctetString)}
	parts := d.Open(ber.Sequence)
	f.Initial = parts.OptionalString(tagInitial)
	for parts.Peek() == tagAny {
		f.Any = append(f.Any, parts.String(tagAny))
	}
	f.Final = parts.OptionalString(tagFinal)
	// RFC 4511 §4.5.1.7.2: at least one part; initial is first, and final is last.
	if parts.More() || f.Initial == "" && f.Any == nil && f.Final == "" {
		d.Fail(errors.New("the parts of a substrings filter are missing or out of order"))
	}
	d.SkipRest()
	return f
}

func decodeExtensibleMatch(d ber.Decoder) ExtensibleMatch {
	f := ExtensibleMatch{
		MatchingRule: d.OptionalString(tagMatchingRule),
		Type:         d.OptionalString(tagMatchType),
		Value:        d.String(tagMatchValue),
		DNAttributes: d.OptionalBool(tagDNAttributes),
	}
	d.SkipRest()
	return f
}
