package schema

import (
	"strconv"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// Assertion is a filter item or a comparison, prepared once and then tried on
// any number of stored values.
//
// The functions that make one fail with inappropriateMatching if the type has
// no such rule, and with invalidAttributeSyntax if the rule cannot read the
// asserted value. A filter takes either as Undefined (RFC 4511 §4.5.1.7).
type Assertion struct {
	rule   *Rule
	test   test
	normal string       // the asserted value, or the initial substring
	middle []string     // for testSubstrings
	final  string       // for testSubstrings
	class  *ObjectClass // for testClass
	bits   int64        // for testBits
}

type test uint8

const (
	testEqual test = iota
	testLess
	testLessOrEqual
	testGreaterOrEqual
	testSubstrings
	testClass
	testBits
)

// Equal prepares (t=value), and serves for (t~=value) too. On objectClass it
// matches subclasses as well: an inetOrgPerson is a person.
func (t *AttributeType) Equal(value string) (*Assertion, error) {
	if t == t.schema.objectClass {
		class := t.schema.Class(value)
		if class == nil {
			return nil, refuse(ldapwire.InvalidAttributeSyntax, "objectClass: the asserted value is not %s", t.expected())
		}
		return &Assertion{rule: t.Equality, test: testClass, normal: class.OID, class: class}, nil
	}
	if t.Equality == nil {
		return nil, t.noRule("equality")
	}
	return t.Equality.assert(testEqual, value)
}

// GreaterOrEqual prepares (t>=value).
func (t *AttributeType) GreaterOrEqual(value string) (*Assertion, error) {
	return t.order(testGreaterOrEqual, value)
}

// LessOrEqual prepares (t<=value).
func (t *AttributeType) LessOrEqual(value string) (*Assertion, error) {
	return t.order(testLessOrEqual, value)
}

func (t *AttributeType) order(test test, value string) (*Assertion, error) {
	if t.Ordering == nil {
		return nil, t.noRule("ordering")
	}
	return t.Ordering.assert(test, value)
}

// Substrings prepares (t=initial*middle*...*final). An absent initial or final
// part is "".
func (t *AttributeType) Substrings(initial string, middle []string, final string) (*Assertion, error) {
	if t.Substring == nil {
		return nil, t.noRule("substring")
	}
	return t.Substring.assertSubstrings(initial, middle, final)
}

func (t *AttributeType) noRule(kind string) error {
	return refuse(ldapwire.InappropriateMatching, "%s has no %s matching rule", t.Name, kind)
}

// Assert prepares the extensible match (:r:=value), to be tried on the types
// that r [Rule.AppliesTo]. An ordering rule matches what is less than value.
func (r *Rule) Assert(value string) (*Assertion, error) {
	switch r.Kind {
	case OrderingRule:
		return r.assert(testLess, value)
	case SubstringRule:
		parts, ok := splitEscaped(value, '*')
		if !ok || len(parts) < 2 {
			return nil, r.unreadable()
		}
		return r.assertSubstrings(parts[0], parts[1:len(parts)-1], parts[len(parts)-1])
	case allBitsRule, anyBitRule:
		bits, err := strconv.ParseInt(value, 10, 64)
		if err != nil || !isInteger(value) {
			return nil, r.unreadable()
		}
		return &Assertion{rule: r, test: testBits, bits: bits}, nil
	default:
		return r.assert(testEqual, value)
	}
}

func (r *Rule) assert(test test, value string) (*Assertion, error) {
	form := r.form
	if form.asserted != nil {
		form = form.asserted
	}
	if r.syntax.valid(value) {
		if normal, ok := form.normalize(r.schema, value, 0); ok {
			return &Assertion{rule: r, test: test, normal: normal}, nil
		}
	}
	return nil, r.unreadable()
}

func (r *Rule) assertSubstrings(initial string, middle []string, final string) (*Assertion, error) {
	valid := true
	prepare := func(part string, at edges) string {
		if part == "" {
			return ""
		}
		normal, ok := r.form.part(part, at)
		valid = valid && ok
		return normal
	}
	a := &Assertion{rule: r, test: testSubstrings, normal: prepare(initial, atStart), final: prepare(final, atEnd)}
	for _, part := range middle {
		a.middle = append(a.middle, prepare(part, 0))
	}
	if r.form.words && a.final == " " { // every value ends in insignificant space
		a.final = ""
	}
	if !valid {
		return nil, r.unreadable()
	}
	return a, nil
}

func (r *Rule) unreadable() error {
	return refuse(ldapwire.InvalidAttributeSyntax, "%s: the asserted value is not a valid %s", r.Name, r.syntax.Name)
}

// Matches reports whether a stored value satisfies the assertion.
func (a *Assertion) Matches(value string) bool {
	if a.test == testClass {
		class := a.rule.schema.Class(value)
		return class != nil && class.Is(a.class)
	}
	normal, ok := a.rule.Normalize(value)
	if !ok {
		return false
	}
	switch a.test {
	case testLess:
		return a.rule.Compare(normal, a.normal) < 0
	case testLessOrEqual:
		return a.rule.Compare(normal, a.normal) <= 0
	case testGreaterOrEqual:
		return a.rule.Compare(normal, a.normal) >= 0
	case testSubstrings:
		return a.matchesSubstrings(normal)
	case testBits:
		return a.matchesBits(normal)
	default:
		return normal == a.normal
	}
}

// matchesBits takes numbers of 64 bits in two's complement, as slapd does.
func (a *Assertion) matchesBits(value string) bool {
	n, err := strconv.ParseInt(value, 10, 64)
	if a.rule.Kind == anyBitRule {
		return err == nil && n&a.bits != 0
	}
	return err == nil && n&a.bits == a.bits
}

func (a *Assertion) matchesSubstrings(value string) bool {
	if !strings.HasPrefix(value, a.normal) {
		return false
	}
	from := a.resumeAfter(a.normal, 0)
	for _, part := range a.middle {
		at := strings.Index(value[from:], part)
		if at < 0 {
			return false
		}
		from = a.resumeAfter(part, from+at)
	}
	return strings.HasSuffix(value[from:], a.final)
}

// resumeAfter returns where the search goes on after part was found at at. A
// space between words may end one part and start the next (RFC 4518 §2.6.1).
func (a *Assertion) resumeAfter(part string, at int) int {
	if a.rule.form.words && strings.HasSuffix(part, " ") {
		return at + len(part) - 1
	}
	return at + len(part)
}

// IndexValue returns the normal form (see [AttributeType.Normalize]) that the
// matching values of t have, if there is just one. For objectClass it is the
// OID of a class in the value's [ObjectClass.Lineage].
func (a *Assertion) IndexValue(t *AttributeType) (normal string, ok bool) {
	return a.normal, (a.test == testEqual || a.test == testClass) && a.sharesFormWith(t)
}

// IndexPrefix returns a non-empty prefix of the normal form of every matching
// value of t, if there is one. Values that have it must still pass Matches.
func (a *Assertion) IndexPrefix(t *AttributeType) (prefix string, ok bool) {
	return a.normal, a.test == testSubstrings && a.normal != "" && a.sharesFormWith(t)
}

func (a *Assertion) sharesFormWith(t *AttributeType) bool {
	return t.Equality != nil && t.Equality.form == a.rule.form
}
