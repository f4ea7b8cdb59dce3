package schema

import (
	"slices"
	"strings"
)

// RuleKind says which question a matching rule answers.
type RuleKind uint8

// The kinds of matching rule.
const (
	EqualityRule RuleKind = iota
	OrderingRule
	SubstringRule
	// The last two test bits of an integer, and serve only in an extensible match.
	allBitsRule
	anyBitRule
)

// ruleKeywords has the keyword by which an attribute type names a rule of each kind.
var ruleKeywords = [...]string{EqualityRule: "EQUALITY", OrderingRule: "ORDERING", SubstringRule: "SUBSTR"}

// Rule is a matching rule (RFC 4517 §4).
type Rule struct {
	OID  string
	Name string
	Kind RuleKind

	syntax *Syntax // of an asserted value
	form   *form
	schema *Schema
}

// Normalize returns the form in which r compares a stored value, or false if r
// cannot read the value.
func (r *Rule) Normalize(value string) (string, bool) { return r.form.normalize(r.schema, value, 0) }

// Compare orders two results of Normalize, as [strings.Compare] does strings.
func (r *Rule) Compare(a, b string) int {
	if r.form == integerForm {
		return compareIntegers(a, b)
	}
	return strings.Compare(a, b)
}

// AppliesTo reports whether an extensible match or a sort may use r on t.
func (r *Rule) AppliesTo(t *AttributeType) bool {
	return r == t.Equality || r == t.Ordering || r == t.Substring || slices.Contains(r.form.reads, t.Syntax)
}

// standardRules is copied into each Schema, because some rules look names up.
var standardRules = []Rule{
	newRule("2.5.13.0", "objectIdentifierMatch", EqualityRule, oidSyntax, oidForm),
	newRule("2.5.13.1", "distinguishedNameMatch", EqualityRule, dnSyntax, dnForm),
	newRule("2.5.13.2", "caseIgnoreMatch", EqualityRule, directoryStringSyntax, caseIgnoreForm),
	newRule("2.5.13.3", "caseIgnoreOrderingMatch", OrderingRule, directoryStringSyntax, caseIgnoreForm),
	newRule("2.5.13.4", "caseIgnoreSubstringsMatch", SubstringRule, substringSyntax, caseIgnoreForm),
	newRule("2.5.13.5", "caseExactMatch", EqualityRule, directoryStringSyntax, caseExactForm),
	newRule("2.5.13.6", "caseExactOrderingMatch", OrderingRule, directoryStringSyntax, caseExactForm),
	newRule("2.5.13.7", "caseExactSubstringsMatch", SubstringRule, substringSyntax, caseExactForm),
	newRule("2.5.13.8", "numericStringMatch", EqualityRule, numericStringSyntax, numericForm),
	newRule("2.5.13.9", "numericStringOrderingMatch", OrderingRule, numericStringSyntax, numericForm),
	newRule("2.5.13.10", "numericStringSubstringsMatch", SubstringRule, substringSyntax, numericForm),
	newRule("2.5.13.11", "caseIgnoreListMatch", EqualityRule, postalAddressSyntax, listForm),
	newRule("2.5.13.12", "caseIgnoreListSubstringsMatch", SubstringRule, substringSyntax, listForm),
	newRule("2.5.13.13", "booleanMatch", EqualityRule, booleanSyntax, booleanForm),
	newRule("2.5.13.14", "integerMatch", EqualityRule, integerSyntax, integerForm),
	newRule("2.5.13.15", "integerOrderingMatch", OrderingRule, integerSyntax, integerForm),
	newRule("2.5.13.16", "bitStringMatch", EqualityRule, bitStringSyntax, bitStringForm),
	newRule("2.5.13.17", "octetStringMatch", EqualityRule, octetStringSyntax, octetForm),
	newRule("2.5.13.18", "octetStringOrderingMatch", OrderingRule, octetStringSyntax, octetForm),
	newRule("2.5.13.19", "octetStringSubstringsMatch", SubstringRule, octetStringSyntax, octetForm),
	newRule("2.5.13.20", "telephoneNumberMatch", EqualityRule, telephoneSyntax, telephoneForm),
	newRule("2.5.13.21", "telephoneNumberSubstringsMatch", SubstringRule, substringSyntax, telephoneForm),
	newRule("2.5.13.23", "uniqueMemberMatch", EqualityRule, nameAndUIDSyntax, nameAndUIDForm),
	newRule("2.5.13.27", "generalizedTimeMatch", EqualityRule, timeSyntax, timeForm),
	newRule("2.5.13.28", "generalizedTimeOrderingMatch", OrderingRule, timeSyntax, timeForm),
	newRule("2.5.13.29", "integerFirstComponentMatch", EqualityRule, integerSyntax, firstIntegerForm),
	newRule("2.5.13.30", "objectIdentifierFirstComponentMatch", EqualityRule, oidSyntax, firstOIDForm),
	newRule("1.3.6.1.4.1.1466.109.114.1", "caseExactIA5Match", EqualityRule, ia5Syntax, caseExactIA5Form),
	newRule("1.3.6.1.4.1.1466.109.114.2", "caseIgnoreIA5Match", EqualityRule, ia5Syntax, caseIgnoreIA5Form),
	newRule("1.3.6.1.4.1.1466.109.114.3", "caseIgnoreIA5SubstringsMatch", SubstringRule, substringSyntax, caseIgnoreIA5Form),
	newRule("1.3.6.1.4.1.4203.1.2.1", "caseExactIA5SubstringsMatch", SubstringRule, substringSyntax, caseExactIA5Form),
	newRule("1.3.6.1.1.16.2", "uuidMatch", EqualityRule, uuidSyntax, uuidForm),
	newRule("1.3.6.1.1.16.3", "uuidOrderingMatch", OrderingRule, uuidSyntax, uuidForm),
	newRule("2.5.13.34", "certificateExactMatch", EqualityRule, certificateAssertionSyntax, certificateForm),
	newRule("2.5.13.38", "certificateListExactMatch", EqualityRule, revocationListAssertionSyntax, revocationListForm),
	newRule("1.2.36.79672281.1.13.3", "rdnMatch", EqualityRule, rdnSyntax, rdnForm),
	newRule("1.2.840.113556.1.4.803", "integerBitAndMatch", allBitsRule, integerSyntax, integerForm),
	newRule("1.2.840.113556.1.4.804", "integerBitOrMatch", anyBitRule, integerSyntax, integerForm),
}

func newRule(oid, name string, kind RuleKind, asserted *Syntax, form *form) Rule {
	return Rule{OID: oid, Name: name, Kind: kind, syntax: asserted, form: form}
}
