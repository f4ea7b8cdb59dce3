package schema

import (
	"cmp"
	"slices"
	"strings"
)

// This file turns what other servers ship and publish into definitions that stand by
// themselves, so that a store can record them and read them back with no file.

// A dialect says which server's habits a definition follows. The zero value is RFC 4512.
type dialect struct {
	// netscape is that of the entry cn=schema, in 389 and OpenDJ. A later definition
	// replaces an earlier one, a type that names no rule has those of its syntax, and an
	// entry may have structural classes that are not related.
	netscape bool
	// published marks a server's whole schema. It may refer to types that the server hides.
	published bool
}

func (d dialect) isForeign() bool { return d.netscape || d.published }

// standInSyntaxes are read in place of syntaxes that only one server has.
var standInSyntaxes = map[string]*Syntax{
	"1.3.6.1.4.1.4203.666.2.1":    directoryStringSyntax, // OpenLDAP: ACI
	"1.3.6.1.4.1.4203.666.2.7":    directoryStringSyntax, // OpenLDAP: authz
	"1.3.6.1.4.1.4203.666.11.2.1": ia5Syntax,             // OpenLDAP: CSN
	"1.3.6.1.4.1.4203.1.1.2":      ia5Syntax,             // RFC 3112: authPassword
	"1.3.6.1.4.1.26027.1.3.1":     octetStringSyntax,     // OpenDJ: user password
	"1.3.6.1.4.1.26027.1.3.4":     directoryStringSyntax, // OpenDJ: ACI
	"1.3.6.1.4.1.36733.2.1.3.1":   directoryStringSyntax, // OpenDJ: JSON
}

// standInRules has, by name in lower case, the rule that is used in place of one that is
// not implemented. Where that is "", the type has no such rule.
var standInRules = map[string]string{
	"presentationaddressmatch": "", "protocolinformationmatch": "", "attributecertificateexactmatch": "",
	"privatekeymatch": "", "authzmatch": "", "openldapacimatch": "",
	"csnmatch": "octetStringMatch", "csnorderingmatch": "octetStringOrderingMatch",
	"authpasswordexactmatch": "octetStringMatch", "1.3.6.1.4.1.4203.1.2.2": "octetStringMatch", // the same, as RFC 3112 names it
	"historicalcsnorderingmatch": "",
}

// syntaxRules are the equality, ordering and substring rules that 389 and OpenDJ give
// a type that names none.
var syntaxRules = map[*Syntax][3]string{
	directoryStringSyntax: caseIgnoreRules, printableSyntax: caseIgnoreRules, countrySyntax: caseIgnoreRules,
	ia5Syntax:           {"caseIgnoreIA5Match", "", "caseIgnoreIA5SubstringsMatch"},
	numericStringSyntax: {"numericStringMatch", "numericStringOrderingMatch", "numericStringSubstringsMatch"},
	telephoneSyntax:     {"telephoneNumberMatch", "", "telephoneNumberSubstringsMatch"},
	postalAddressSyntax: {"caseIgnoreListMatch", "", "caseIgnoreListSubstringsMatch"},
	integerSyntax:       {"integerMatch", "integerOrderingMatch"},
	timeSyntax:          {"generalizedTimeMatch", "generalizedTimeOrderingMatch"},
	octetStringSyntax:   {"octetStringMatch", "octetStringOrderingMatch"},
	binarySyntax:        {"octetStringMatch"},
	jpegSyntax:          {"octetStringMatch"},
	booleanSyntax:       {"booleanMatch"},
	bitStringSyntax:     {"bitStringMatch"},
	dnSyntax:            {"distinguishedNameMatch"},
	nameAndUIDSyntax:    {"uniqueMemberMatch"},
	uuidSyntax:          {"uuidMatch", "uuidOrderingMatch"},
}

var caseIgnoreRules = [3]string{"caseIgnoreMatch", "caseIgnoreOrderingMatch", "caseIgnoreSubstringsMatch"}

// impliedEquality is the extension that marks a type whose equality rule is that of its syntax.
const impliedEquality = "X-EQUALITY-IMPLIED"

// sharesEntries is the extension that marks a structural class which an entry may have
// beside another. 389 does not enforce RFC 4512 §2.4.2, and its own entries rely on that.
const sharesEntries = "X-SHARES-ENTRIES"

var syntaxGrammar = &grammar{"syntax", []keyword{{"NAME", stringList}, {"DESC", oneString}}}

// declareSyntax notes the stand-in for a syntax that a file declares: the one that its
// X-SUBST names, text for OpenDJ's X-ENUM and X-PATTERN, and otherwise any octets.
func (l *loader) declareSyntax(text string) error {
	d, err := syntaxGrammar.parse(text)
	if err != nil {
		return err
	}
	oid, _ := l.expand(d.oid)
	standIn := octetStringSyntax
	if d.has("X-ENUM") || d.has("X-PATTERN") {
		standIn = directoryStringSyntax
	}
	substitute, _ := l.expand(d.term("X-SUBST"))
	l.syntaxes[oid] = cmp.Or(syntaxOf(substitute), standIn)
	return nil
}

// declareRule notes a rule that a server publishes, by its OID and names.
func (l *loader) declareRule(text string) {
	tokens, _ := tokenize(text) // one that cannot be read declares nothing
	for _, token := range tokens {
		if strings.EqualFold(token, "DESC") || strings.EqualFold(token, "SYNTAX") {
			break
		}
		l.rules[strings.ToLower(strings.Trim(token, "'"))] = true
	}
}

// translate runs once all files are read.
func (l *loader) translate() {
	for _, d := range l.attributes.all {
		if !d.builtin {
			l.translateSyntax(d)
			l.translateRules(d)
		}
		if d.dialect.netscape && d.has("NO-USER-MODIFICATION") && !d.has("USAGE") { // which RFC 4512 §4.1.2 requires
			d.terms["USAGE"] = []string{"directoryOperation"}
		}
	}
	for _, d := range l.classes.all {
		if d.dialect.published {
			l.dropHiddenTypes(d)
		}
		if d.dialect.netscape {
			l.translateKind(d)
		}
		if d.dialect.netscape && !d.has("ABSTRACT") && !d.has("AUXILIARY") {
			d.terms[sharesEntries] = []string{"TRUE"}
		}
	}
}

func (l *loader) translateSyntax(d *definition) {
	oid, _, _ := strings.Cut(d.term("SYNTAX"), "{")
	standIn := cmp.Or(standInSyntaxes[oid], l.syntaxes[oid])
	if d.dialect.netscape && !d.has("SYNTAX") && !d.has("SUP") {
		standIn = directoryStringSyntax
	}
	if standIn != nil && syntaxOf(oid) == nil {
		d.terms["SYNTAX"] = []string{standIn.OID}
	}
}

func (l *loader) translateRules(d *definition) {
	oid, _, _ := strings.Cut(d.term("SYNTAX"), "{")
	for kind, keyword := range ruleKeywords {
		name := strings.ToLower(d.term(keyword))
		standIn, replaced := standInRules[name]
		isImplemented := func(r Rule) bool { return r.OID == name || strings.EqualFold(r.Name, name) }
		if replaced || l.rules[name] && !slices.ContainsFunc(standardRules, isImplemented) {
			delete(d.terms, keyword)
		}
		if implied := syntaxRules[syntaxOf(oid)][kind]; standIn == "" && implied != "" && d.dialect.netscape && !d.has(keyword) && !d.has("SUP") {
			standIn = implied
			if RuleKind(kind) == EqualityRule {
				d.terms[impliedEquality] = []string{"TRUE"}
			}
		}
		if standIn != "" {
			d.terms[keyword] = []string{standIn}
		}
	}
}

func (l *loader) dropHiddenTypes(class *definition) {
	for _, keyword := range []string{"MUST", "MAY"} {
		class.terms[keyword] = slices.DeleteFunc(class.terms[keyword], func(name string) bool { return l.attributes.find(name) == nil })
		if len(class.terms[keyword]) == 0 {
			delete(class.terms, keyword)
		}
	}
}

// translateKind deals with a superclass of another kind, which 389 allows and RFC 4512
// §2.4 does not. The class gets that superclass's attributes in place of its lineage.
func (l *loader) translateKind(class *definition) {
	for i, seen := 0, map[*definition]bool{}; i < len(class.terms["SUP"]); {
		sup := l.classes.find(class.terms["SUP"][i])
		if sup == nil || sup.has("ABSTRACT") || sup.has("AUXILIARY") == class.has("AUXILIARY") || class.has("ABSTRACT") || seen[sup] {
			i++
			continue
		}
		seen[sup] = true
		class.terms["SUP"] = slices.Delete(class.terms["SUP"], i, i+1)
		for _, keyword := range []string{"SUP", "MUST", "MAY"} {
			if class.terms[keyword] = appendNew(class.terms[keyword], sup.terms[keyword]...); len(class.terms[keyword]) == 0 {
				delete(class.terms, keyword)
			}
		}
	}
}
