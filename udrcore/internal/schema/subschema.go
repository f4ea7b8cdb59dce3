package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// Subschema returns the attributes in which cn=subschema publishes s
// (RFC 4512 §4.2). It renders them on each call.
func (s *Schema) Subschema() []ldapwire.Attribute {
	var described, rules, uses, attributes, classes []string
	for _, syntax := range syntaxes {
		described = append(described, syntax.definition())
	}
	for _, r := range s.rules.all {
		rules = append(rules, fmt.Sprintf("( %s NAME '%s' SYNTAX %s )", r.OID, r.Name, r.syntax.OID))
		if names := s.typesFor(r); len(names) > 0 {
			uses = append(uses, fmt.Sprintf("( %s NAME '%s' APPLIES %s )", r.OID, r.Name, formatArguments(wordList, names)))
		}
	}
	for _, t := range s.attributes.all {
		attributes = append(attributes, t.def.String())
	}
	for _, c := range s.classes.all {
		classes = append(classes, c.def.String())
	}
	return []ldapwire.Attribute{
		{Type: "ldapSyntaxes", Values: described},
		{Type: "matchingRules", Values: rules},
		{Type: "matchingRuleUse", Values: uses},
		{Type: "attributeTypes", Values: attributes},
		{Type: "objectClasses", Values: classes},
	}
}

func (s *Schema) typesFor(r *Rule) (names []string) {
	for _, t := range s.attributes.all {
		if r.AppliesTo(t) {
			names = append(names, t.Name)
		}
	}
	return names
}

// definition adds the extensions by which schema browsers know binary syntaxes.
func (s *Syntax) definition() string {
	text := fmt.Sprintf("( %s DESC '%s'", s.OID, s.Name)
	if s.binaryTransfer {
		text += " X-BINARY-TRANSFER-REQUIRED 'TRUE'"
	}
	if s.Binary && s != octetStringSyntax {
		text += " X-NOT-HUMAN-READABLE 'TRUE'"
	}
	return text + " )"
}

// String writes the definition in the strict form of RFC 4512 §4.1.
func (d *definition) String() string {
	keywords := slices.Clone(d.grammar.keywords)
	for _, name := range slices.Sorted(maps.Keys(d.terms)) {
		if isExtension(name) {
			keywords = append(keywords, keyword{name, stringList})
		}
	}
	words := []string{"(", d.oid}
	for _, k := range keywords {
		switch args, ok := d.terms[k.name]; {
		case !ok || k.name == "DESC" && args[0] == "":
		case k.takes == nothing:
			words = append(words, k.name)
		default:
			words = append(words, k.name, formatArguments(k.takes, args))
		}
	}
	return strings.Join(words, " ") + " )"
}

var quote = strings.NewReplacer(`'`, `\27`, `\`, `\5C`)

func formatArguments(takes argument, args []string) string {
	separator := " $ "
	if takes == oneString || takes == stringList {
		separator, args = " ", slices.Clone(args)
		for i, arg := range args {
			args[i] = "'" + quote.Replace(arg) + "'"
		}
	}
	if len(args) == 1 {
		return args[0]
	}
	return "( " + strings.Join(args, separator) + " )"
}
