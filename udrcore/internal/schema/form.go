package schema

import (
	"cmp"
	"strings"
)

// form is a normal form, shared by the equality, ordering and substring rules
// of one family. Indexes and DN keys store these forms: never change one.
type form struct {
	reads []*Syntax // the syntaxes that an extensible match may use it on

	// normalize reads a whole value, which lies inside depth DNs.
	normalize func(s *Schema, value string, depth int) (string, bool)

	// part reads one part of a substring assertion.
	part func(value string, at edges) (string, bool)

	words    bool  // one space stands for any run of them
	asserted *form // reads asserted values, if they differ from stored ones
}

var (
	textSyntaxes = []*Syntax{directoryStringSyntax, printableSyntax, countrySyntax, telephoneSyntax}
	ia5Syntaxes  = []*Syntax{ia5Syntax, countrySyntax}

	caseIgnoreForm    = wordForm(prepareCaseIgnore, textSyntaxes)
	caseExactForm     = wordForm(prepareCaseExact, textSyntaxes)
	caseIgnoreIA5Form = wordForm(onlyASCII(prepareCaseIgnore), ia5Syntaxes)
	caseExactIA5Form  = wordForm(onlyASCII(prepareCaseExact), ia5Syntaxes)
	numericForm       = stringForm(prepareNumeric, numericStringSyntax)
	telephoneForm     = stringForm(prepareTelephone, telephoneSyntax)
	octetForm         = stringForm(func(v string, _ edges) (string, bool) { return v, true }, octetStringSyntax, jpegSyntax)

	booleanForm   = canonicalForm(booleanSyntax)
	integerForm   = canonicalForm(integerSyntax)
	bitStringForm = canonicalForm(bitStringSyntax)

	timeForm = &form{reads: []*Syntax{timeSyntax}, normalize: plain(normalizeTime)}
	uuidForm = &form{reads: []*Syntax{uuidSyntax}, normalize: plain(normalizeUUID)}
	listForm = &form{reads: []*Syntax{postalAddressSyntax}, normalize: plain(normalizeList), part: prepareCaseIgnore, words: true}

	oidForm        = &form{reads: []*Syntax{oidSyntax}, normalize: normalizeOID}
	dnForm         = &form{reads: []*Syntax{dnSyntax}, normalize: normalizeDN}
	rdnForm        = &form{reads: []*Syntax{rdnSyntax}, normalize: normalizeRDN}
	nameAndUIDForm = &form{reads: []*Syntax{nameAndUIDSyntax}, normalize: normalizeNameAndUID}

	firstIntegerForm = firstComponentForm(integerForm)
	firstOIDForm     = firstComponentForm(oidForm)
)

// plain adapts a normaliser that needs no schema.
func plain(normalize func(string) (string, bool)) func(*Schema, string, int) (string, bool) {
	return func(_ *Schema, value string, _ int) (string, bool) { return normalize(value) }
}

func stringForm(prepare preparer, reads ...*Syntax) *form {
	whole := func(_ *Schema, value string, _ int) (string, bool) { return prepare(value, atStart|atEnd) }
	return &form{reads: reads, normalize: whole, part: prepare}
}

func wordForm(prepare preparer, reads []*Syntax) *form {
	f := stringForm(prepare, reads...)
	f.words = true
	return f
}

// canonicalForm serves a syntax that has only one way to write each value.
func canonicalForm(syntax *Syntax) *form {
	same := func(_ *Schema, value string, _ int) (string, bool) { return value, syntax.valid(value) }
	return &form{reads: []*Syntax{syntax}, normalize: same}
}

// firstComponentForm reduces "( 2.5.4.3 NAME ... )" to its first word.
func firstComponentForm(component *form) *form {
	first := func(s *Schema, value string, depth int) (string, bool) {
		word, _, _ := strings.Cut(strings.TrimLeft(value, "( "), " ")
		return component.normalize(s, strings.TrimSuffix(word, ")"), depth)
	}
	return &form{normalize: first, asserted: component}
}

func normalizeUUID(value string) (string, bool) { return strings.ToLower(value), isUUID(value) }

// normalizeList joins the lines with a newline, which no prepared string
// holds, so a substring never matches across lines (RFC 4517 §4.2.10).
func normalizeList(value string) (string, bool) {
	lines, ok := splitEscaped(value, '$')
	for i := 0; ok && i < len(lines); i++ {
		lines[i], ok = prepareCaseIgnore(lines[i], atStart|atEnd)
	}
	return strings.Join(lines, "\n"), ok
}

func normalizeOID(s *Schema, value string, _ int) (string, bool) {
	if isNumericOID(value) {
		return value, true
	}
	return s.oid(value)
}

func normalizeDN(s *Schema, value string, depth int) (string, bool) {
	dn, err := s.parseDN(value, depth)
	return dn.key, err == nil
}

func normalizeRDN(s *Schema, value string, depth int) (string, bool) {
	key, ok := normalizeDN(s, value, depth)
	return key, ok && KeyDepth(key) == 1
}

func normalizeNameAndUID(s *Schema, value string, depth int) (string, bool) {
	name, uid := cutUID(value)
	key, ok := normalizeDN(s, name, depth)
	return key + uid, ok
}

// cutUID splits "cn=a#'01'B" before the "#" (RFC 4517 §3.3.21).
func cutUID(value string) (name, uid string) {
	if i := strings.LastIndexByte(value, '#'); i >= 0 && isBitString(value[i+1:]) {
		return value[:i], value[i:]
	}
	return value, ""
}

// compareIntegers orders integers of any size by their canonical text.
func compareIntegers(a, b string) int {
	magnitude := cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	switch negativeA, negativeB := strings.HasPrefix(a, "-"), strings.HasPrefix(b, "-"); {
	case negativeA && negativeB:
		return -magnitude
	case negativeA:
		return -1
	case negativeB:
		return 1
	}
	return magnitude
}
