package schema

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

const (
	maxDNLength = 8192 // as in slapd

	// maxDNNesting bounds a DN in the RDN of a DN (member=member=...), which is
	// parsed by recursion and escaped again at each level.
	maxDNNesting = 4
)

// ParseDN parses a name (RFC 4514) and normalises each value by its type's
// equality rule. Like slapd it also takes spaces around separators, quoted
// values and ";" for ",". The error is invalidDNSyntax.
//
// go-ldap's ParseDN is not used: every operation starts here, and that parser
// allocates for each RDN, type and value (see BenchmarkParseDN). It also takes
// names that slapd refuses, and quotes values in its errors.
func (s *Schema) ParseDN(text string) (DN, error) { return s.parseDN(text, 0) }

// ParseRDN parses a name that must be exactly one RDN, as in ModifyDN.
func (s *Schema) ParseRDN(text string) (DN, error) {
	dn, err := s.ParseDN(text)
	if err == nil && dn.Depth() != 1 {
		return DN{}, refuse(ldapwire.InvalidDNSyntax, "invalid RDN: expected one RDN, found %d", dn.Depth())
	}
	return dn, err
}

func (s *Schema) parseDN(text string, depth int) (DN, error) {
	switch {
	case text == "":
		return DN{}, nil
	case len(text) > maxDNLength:
		return DN{}, refuse(ldapwire.InvalidDNSyntax, "invalid DN: longer than the limit of %d bytes", maxDNLength)
	case depth > maxDNNesting:
		return DN{}, refuse(ldapwire.InvalidDNSyntax, "invalid DN: more than %d DNs inside one another", maxDNNesting)
	}
	p := dnParser{schema: s, rest: text}
	display, leafFirst := make([]byte, 0, 256), make([]byte, 0, 256)
	scratch := make([]AVA, 0, 4)
	for n := 1; ; n++ {
		avas, err := p.rdn(scratch)
		if err == nil {
			leafFirst, err = appendRDNKey(leafFirst, avas, depth)
		}
		if err != nil {
			return DN{}, refuse(ldapwire.InvalidDNSyntax, "invalid DN: RDN %d: %v", n, err)
		}
		display = appendRDN(display, avas)
		if !p.skip(',') && !p.skip(';') {
			break
		}
		display = append(display, ',')
	}
	if text != string(display) {
		if len(display) > maxDNLength { // what is stored must parse again
			return DN{}, refuse(ldapwire.InvalidDNSyntax, "invalid DN: with its escapes, longer than the limit of %d bytes", maxDNLength)
		}
		text = string(display)
	}
	return DN{text: text, key: rootFirst(leafFirst), schema: s}, nil
}

// dnParser consumes a DN string from the left.
type dnParser struct {
	schema *Schema
	rest   string
}

func (p *dnParser) skip(c byte) bool {
	if p.rest == "" || p.rest[0] != c {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

// rdn appends the AVAs of the next RDN, sorted by type, and stops at its end.
func (p *dnParser) rdn(avas []AVA) ([]AVA, error) {
	for more := true; more; more = p.skip('+') {
		t, err := p.attributeType()
		if err != nil {
			return nil, err
		}
		value, err := p.value()
		if err != nil {
			return nil, fmt.Errorf("the value of %s %w", t.Name, err)
		}
		at := 0
		for at < len(avas) && avas[at].Type.key < t.key {
			at++
		}
		if at < len(avas) && avas[at].Type == t {
			return nil, fmt.Errorf("%s appears twice", t.Name)
		}
		avas = slices.Insert(avas, at, AVA{Type: t, Value: value})
	}
	return avas, nil
}

func (p *dnParser) attributeType() (*AttributeType, error) {
	name, rest, ok := strings.Cut(p.rest, "=")
	name = trimDNSpaceRight(trimDNSpaceLeft(name))
	t := p.schema.Attribute(name)
	switch {
	case ok && t != nil:
		p.rest = trimDNSpaceLeft(rest)
		return t, nil
	case ok && isOID(name):
		return nil, undefinedType(name)
	}
	return nil, errors.New(`expected attribute=value (a comma inside a value is written \,)`)
}

func (p *dnParser) value() (string, error) {
	switch {
	case p.skip('#'):
		return "", errors.New(`is in BER form, which is not supported (a leading # is written \#)`)
	case p.skip('"'):
		return p.quotedValue()
	}
	end, escaped := 0, 0 // escaped is where the last escape ends
scan:
	for ; end < len(p.rest); end++ {
		switch p.rest[end] {
		case ',', ';', '+':
			break scan
		case '"', '<', '>', 0:
			return "", errors.New(`needs a backslash before each of " < > and NUL`)
		case '\\':
			end++
			escaped = end + 1
		}
	}
	if end > len(p.rest) {
		return "", errBadEscape
	}
	raw := p.rest[:max(escaped, len(trimDNSpaceRight(p.rest[:end])))]
	p.rest = p.rest[end:]
	if escaped == 0 {
		return raw, nil
	}
	return unescapeDN(raw)
}

// quotedValue reads the form of RFC 1779, in which a backslash protects any
// one character.
func (p *dnParser) quotedValue() (string, error) {
	var value []byte
	for !p.skip('"') {
		p.skip('\\')
		if p.rest == "" {
			return "", errors.New("has no closing quote")
		}
		value, p.rest = append(value, p.rest[0]), p.rest[1:]
	}
	p.rest = trimDNSpaceLeft(p.rest)
	if p.rest != "" && !strings.ContainsAny(p.rest[:1], ",;+") {
		return "", errors.New("goes on after its closing quote")
	}
	return string(value), nil
}

var errBadEscape = errors.New("has a backslash that is followed by neither a special character nor two hex digits")

func unescapeDN(raw string) (string, error) {
	value := make([]byte, 0, len(raw))
	for {
		before, after, found := strings.Cut(raw, `\`)
		value = append(value, before...)
		switch {
		case !found:
			return string(value), nil
		case strings.ContainsAny(after[:1], `\,;+"<>=#`) || isDNSpace(after[0]):
			value, raw = append(value, after[0]), after[1:]
		case len(after) >= 2 && isHex(after[0]) && isHex(after[1]):
			c, _ := strconv.ParseUint(after[:2], 16, 8)
			value, raw = append(value, byte(c)), after[2:]
		default:
			return "", errBadEscape
		}
	}
}

func isDNSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == '\r' }

func trimDNSpaceLeft(s string) string {
	for s != "" && isDNSpace(s[0]) {
		s = s[1:]
	}
	return s
}

func trimDNSpaceRight(s string) string {
	for s != "" && isDNSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}
