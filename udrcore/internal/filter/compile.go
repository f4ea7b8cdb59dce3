package filter

import (
	"errors"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// Kind is the form of a compiled filter.
type Kind uint8

// The kinds of filter.
const (
	// Invalid is an item that the schema gives no meaning. It is always Undefined.
	Invalid Kind = iota
	And
	Or
	Not
	Present
	// Match tries an assertion on the values of one attribute.
	Match
	// Extensible tries it on several attributes, or on the DN as well.
	Extensible
)

// Filter is a compiled filter, or one part of it.
type Filter struct {
	Kind  Kind
	Parts []Filter // of And, Or and Not

	// Attribute has no type in an extensible match that names only a rule.
	Attribute schema.Description
	Assertion *schema.Assertion

	schema *schema.Schema
	rule   *schema.Rule
	withDN bool
	fault  error // why the item is Invalid
}

// Parse compiles the string form of RFC 4515. It is for filters in the
// configuration, so an item that could never be true is an error.
func Parse(s *schema.Schema, text string) (*Filter, error) {
	packet, err := ldap.CompileFilter(ldapext.Respell(text))
	if err != nil {
		return nil, errors.New("not a filter such as (imsi=00101*)")
	}
	decoded, err := ldapwire.DecodeFilter(packet.Bytes(), ldapwire.DefaultMaxFilterDepth)
	if err != nil {
		return nil, err
	}
	f := Compile(s, decoded)
	return f, f.firstFault()
}

func (f *Filter) firstFault() error {
	for i := range f.Parts {
		if err := f.Parts[i].firstFault(); err != nil {
			return err
		}
	}
	return f.fault
}

// Compile prepares a filter for evaluation.
func Compile(s *schema.Schema, source ldapwire.Filter) *Filter {
	f := &Filter{schema: s}
	f.compile(source)
	return f
}

func (f *Filter) compile(source ldapwire.Filter) {
	switch item := source.(type) {
	case ldapwire.And:
		f.combine(And, item...)
	case ldapwire.Or:
		f.combine(Or, item...)
	case ldapwire.Not:
		f.combine(Not, item.Filter)
	case ldapwire.Present:
		f.Kind = Present
		f.Attribute, f.fault = f.schema.Describe(item.Type)
	case ldapwire.EqualityMatch:
		f.match(item.Type, item.Value, (*schema.AttributeType).Equal)
	case ldapwire.ApproxMatch: // RFC 4511 §4.5.1.7.6 allows equality
		f.match(item.Type, item.Value, (*schema.AttributeType).Equal)
	case ldapwire.GreaterOrEqual:
		f.match(item.Type, item.Value, (*schema.AttributeType).GreaterOrEqual)
	case ldapwire.LessOrEqual:
		f.match(item.Type, item.Value, (*schema.AttributeType).LessOrEqual)
	case ldapwire.Substrings:
		f.match(item.Type, item.Initial, func(t *schema.AttributeType, initial string) (*schema.Assertion, error) {
			return t.Substrings(initial, item.Any, item.Final)
		})
	case ldapwire.ExtensibleMatch:
		f.extensible(item)
	}
	if f.fault != nil {
		f.Kind = Invalid
	}
}

func (f *Filter) combine(kind Kind, parts ...ldapwire.Filter) {
	f.Kind, f.Parts = kind, make([]Filter, len(parts))
	for i, part := range parts {
		f.Parts[i].schema = f.schema
		f.Parts[i].compile(part)
	}
}

func (f *Filter) match(name, value string, prepare func(*schema.AttributeType, string) (*schema.Assertion, error)) {
	f.Kind = Match
	if f.Attribute, f.fault = f.schema.Describe(name); f.fault == nil {
		f.Assertion, f.fault = prepare(f.Attribute.Type, value)
	}
}

var errRule = errors.New("the matching rule is unknown, or does not suit the attribute")

// extensible follows RFC 4511 §4.5.1.7.7.
func (f *Filter) extensible(item ldapwire.ExtensibleMatch) {
	f.rule, f.withDN = f.schema.Rule(item.MatchingRule), item.DNAttributes
	switch {
	case item.MatchingRule == "":
		f.match(item.Type, item.Value, (*schema.AttributeType).Equal)
	case f.rule == nil:
		f.fault = errRule
	case item.Type == "":
		f.Assertion, f.fault = f.rule.Assert(item.Value)
	default:
		f.match(item.Type, item.Value, func(t *schema.AttributeType, value string) (*schema.Assertion, error) {
			if !f.rule.AppliesTo(t) {
				return nil, errRule
			}
			return f.rule.Assert(value)
		})
	}
	if item.Type == "" || f.withDN {
		f.Kind = Extensible
	}
}

// Mentions reports whether an item of the filter names t.
func (f *Filter) Mentions(t *schema.AttributeType) bool {
	return f.Attribute.Type == t || slices.ContainsFunc(f.Parts, func(part Filter) bool { return part.Mentions(t) })
}

// Items returns the number of tests in the filter, not counting And, Or and Not.
func (f *Filter) Items() (n int) {
	if len(f.Parts) == 0 {
		return 1
	}
	for i := range f.Parts {
		n += f.Parts[i].Items()
	}
	return n
}
