package client

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// A Schema is what a server publishes of its own (RFC 4512 §4.2).
type Schema struct {
	Attributes, Classes []Definition

	attributes map[string]dump.Type // by name in lower case, and by OID
}

// A Definition is that of an attribute type or an object class.
type Definition struct {
	OID string
	// Terms has the values of each keyword, such as NAME or MUST. One such as SINGLE-VALUE has none.
	Terms map[string][]string
}

// Schema reads the server's. It is empty if the server withholds it.
func (s *Session) Schema(ctx context.Context) (*Schema, error) {
	read := func(name string, attributes ...string) (all []ldapwire.Attribute, err error) {
		found, _, err := s.SearchSome(ctx, &ldapwire.SearchRequest{BaseDN: name, Filter: Everything, Attributes: attributes})
		if IsRefusal(err) || len(found) == 0 && err == nil {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		return found[0].Attributes, nil
	}
	subschema, err := read("", "subschemaSubentry")
	if names := ldapattr.Values(subschema, "subschemaSubentry"); names != nil {
		subschema, err = read(names[0], "attributeTypes", "objectClasses")
	}
	return NewSchema(subschema), err
}

// NewSchema reads the attributes of a subschema entry.
func NewSchema(subschema []ldapwire.Attribute) *Schema {
	s := &Schema{attributes: map[string]dump.Type{}}
	for _, text := range ldapattr.Values(subschema, "attributeTypes") {
		d := parseDefinition(text)
		_, serverKept := d.Terms["NO-USER-MODIFICATION"]
		for _, name := range append(slices.Clip(d.Terms["NAME"]), d.OID) {
			s.attributes[strings.ToLower(name)] = dump.Type{OID: d.OID, ServerKept: serverKept, Binary: slices.ContainsFunc(d.Terms["SYNTAX"], binarySyntax.MatchString)}
		}
		s.Attributes = append(s.Attributes, d)
	}
	for _, text := range ldapattr.Values(subschema, "objectClasses") {
		s.Classes = append(s.Classes, parseDefinition(text))
	}
	return s
}

// Lookup finds an attribute type by a name or its OID.
func (s *Schema) Lookup(name string) (dump.Type, bool) {
	t, ok := s.attributes[strings.ToLower(name)]
	return t, ok
}

// CanMatch reports whether a filter can test an attribute for a value. It is true of one
// that the schema lacks.
func (s *Schema) CanMatch(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	line := lineage(s.Attributes, name)
	return line == nil || slices.ContainsFunc(line, func(d Definition) bool { return d.Terms["EQUALITY"] != nil })
}

// HasAny reports whether the filter (name=*) finds one of these attributes, which may have
// another of its names, an option or a subtype.
func (s *Schema) HasAny(attributes []ldapwire.Attribute, name string) bool {
	wanted, known := s.Lookup(name)
	return slices.ContainsFunc(attributes, func(a ldapwire.Attribute) bool {
		own, _, _ := strings.Cut(a.Type, ";")
		return strings.EqualFold(own, name) || known && slices.ContainsFunc(lineage(s.Attributes, own), func(d Definition) bool { return d.OID == wanted.OID })
	})
}

// Allowed returns the attributes that an entry of these classes may have.
func (s *Schema) Allowed(classes []string) (attributes []string) {
	for _, class := range lineage(s.Classes, classes...) {
		attributes = slices.Concat(attributes, class.Terms["MUST"], class.Terms["MAY"])
	}
	return slices.Compact(slices.Sorted(slices.Values(attributes)))
}

// lineage returns the definitions that have these names or OIDs, and all their superiors.
func lineage(among []Definition, names ...string) (line []Definition) {
	names = slices.Clone(names)
	for i := 0; i < len(names); i++ {
		isIt := func(d Definition) bool {
			return d.OID == names[i] || slices.ContainsFunc(d.Terms["NAME"], func(name string) bool { return strings.EqualFold(name, names[i]) })
		}
		if at := slices.IndexFunc(among, isIt); at >= 0 && !slices.ContainsFunc(line, isIt) {
			line, names = append(line, among[at]), append(names, among[at].Terms["SUP"]...)
		}
	}
	return line
}

var (
	token = regexp.MustCompile(`'[^']*'|[()]|[^\s()$']+`)
	// binarySyntax finds the syntaxes of RFC 4523 §2.
	binarySyntax = regexp.MustCompile(`^1\.3\.6\.1\.4\.1\.1466\.115\.121\.1\.(8|9|10|49)\b`)
	// bareKeywords take no value (RFC 4512 §4.1).
	bareKeywords = []string{"OBSOLETE", "ABSTRACT", "STRUCTURAL", "AUXILIARY", "SINGLE-VALUE", "COLLECTIVE", "NO-USER-MODIFICATION"}
	unescape     = strings.NewReplacer(`\27`, "'", `\5C`, `\`, `\5c`, `\`, "'", "")
)

// parseDefinition makes what it can of any text.
func parseDefinition(text string) Definition {
	tokens := append(token.FindAllString(text, -1), ")", ")")
	d := Definition{OID: tokens[1], Terms: map[string][]string{}}
	for rest := tokens[2:]; len(rest) > 1 && rest[0] != ")"; {
		keyword, values := rest[0], []string{}
		switch rest = rest[1:]; {
		case slices.Contains(bareKeywords, keyword):
		case rest[0] == "(":
			end := slices.Index(rest, ")")
			values, rest = rest[1:end], rest[end+1:]
		default:
			values, rest = rest[:1], rest[1:]
		}
		for i := range values {
			values[i] = unescape.Replace(values[i])
		}
		d.Terms[keyword] = values
	}
	return d
}
