package schema

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// edges says which ends of a whole value a string touches. Spaces there are
// insignificant; at the inner end of a substring they mark a word boundary.
type edges uint8

const (
	atStart edges = 1 << iota
	atEnd
)

// preparer is string preparation (RFC 4518) for one family of rules.
type preparer func(value string, at edges) (string, bool)

func prepareCaseExact(value string, at edges) (string, bool) {
	value, ok := prepareCharacters(value, false)
	return squeezeSpaces(value, at), ok
}

func prepareCaseIgnore(value string, at edges) (string, bool) {
	value, ok := prepareCharacters(value, true)
	return squeezeSpaces(value, at), ok
}

func onlyASCII(prepare preparer) preparer {
	return func(value string, at edges) (string, bool) {
		if !isASCII(value) {
			return "", false
		}
		return prepare(value, at)
	}
}

// prepareNumeric drops spaces (RFC 4518 §2.6.2).
func prepareNumeric(value string, _ edges) (string, bool) {
	return orSpace(strings.ReplaceAll(value, " ", "")), isNumericString(value)
}

// prepareTelephone drops spaces and hyphens (RFC 4518 §2.6.3).
func prepareTelephone(value string, _ edges) (string, bool) {
	bare := strings.ReplaceAll(strings.ReplaceAll(value, " ", ""), "-", "")
	return orSpace(strings.ToLower(bare)), isPrintableString(value)
}

// orSpace keeps a normal form from being empty, as slapd does.
func orSpace(s string) string {
	if s == "" {
		return " "
	}
	return s
}

// squeezeSpaces is RFC 4518 §2.6.1 in slapd's shorter form, which leaves one
// space between words and none around them. Most values are then their own
// normal form, and an initial substring is a prefix of it.
func squeezeSpaces(s string, at edges) string {
	if at&atStart != 0 {
		s = strings.TrimLeft(s, " ")
	}
	if at&atEnd != 0 {
		s = strings.TrimRight(s, " ")
	}
	for strings.Contains(s, "  ") {
		s = strings.ReplaceAll(s, "  ", " ")
	}
	return orSpace(s)
}

// prepareCharacters maps, normalises and prohibits (RFC 4518 §2.2 to §2.4).
func prepareCharacters(s string, fold bool) (string, bool) {
	if isGraphicASCII(s) {
		if fold {
			s = strings.ToLower(s)
		}
		return s, true
	}
	if !utf8.ValidString(s) || strings.ContainsFunc(s, isUnstable) {
		return "", false
	}
	s = norm.NFKC.String(strings.Map(mapCharacter, s))
	if fold {
		// Folding after NFKC reaches the capitals that it uncovers, as in ℡.
		s = norm.NFKC.String(strings.Map(foldCherokee, caseFolder.String(norm.NFD.String(s))))
	}
	return s, true
}

// caseFolder has no state, so goroutines can share it.
var caseFolder = cases.Fold()

// foldCherokee maps to the capitals, as Unicode's case folding does. x/text
// swaps the two cases of this script instead.
func foldCherokee(r rune) rune {
	if unicode.Is(unicode.Cherokee, r) {
		return unicode.ToUpper(r)
	}
	return r
}

// mapCharacter is the mapping of RFC 4518 §2.2. The ranges are spelt out, not
// taken from Unicode categories, which grow.
func mapCharacter(r rune) rune {
	switch {
	case unicode.Is(mappedToSpace, r):
		return ' '
	case unicode.Is(mappedToNothing, r):
		return -1
	}
	return r
}

var mappedToSpace = rangeTable(
	0x0009, 0x000D, 0x0085, 0x0085, 0x00A0, 0x00A0, 0x1680, 0x1680, 0x2000, 0x200A,
	0x2028, 0x2029, 0x202F, 0x202F, 0x205F, 0x205F, 0x3000, 0x3000,
)

var mappedToNothing = rangeTable(
	0x0000, 0x0008, 0x000E, 0x001F, 0x007F, 0x0084, 0x0086, 0x009F, 0x00AD, 0x00AD,
	0x034F, 0x034F, 0x06DD, 0x06DD, 0x070F, 0x070F, 0x1806, 0x1806, 0x180B, 0x180E,
	0x200B, 0x200F, 0x202A, 0x202E, 0x2060, 0x2063, 0x206A, 0x206F, 0xFE00, 0xFE0F,
	0xFEFF, 0xFEFF, 0xFFF9, 0xFFFC, 0x1D173, 0x1D17A, 0xE0001, 0xE0001, 0xE0020, 0xE007F,
)

// rangeTable makes a table from pairs of first and last code points.
func rangeTable(bounds ...uint32) *unicode.RangeTable {
	table := &unicode.RangeTable{}
	for i := 0; i < len(bounds); i += 2 {
		table.R32 = append(table.R32, unicode.Range32{Lo: bounds[i], Hi: bounds[i+1], Stride: 1})
	}
	return table
}

// isUnstable reports whether a later Unicode could change the normal form of
// r, and so strand a stored key. Unicode promises stability once a character
// is assigned, so this is the ban on unassigned ones in RFC 4518 §2.4. The
// blocks kept for emoji, which have no case or decomposition, are let through.
func isUnstable(r rune) bool {
	isEmoji := 0x1F300 <= r && r <= 0x1FAFF
	return !isEmoji && !unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.P, unicode.S, unicode.Z,
		unicode.Cc, unicode.Cf, unicode.Co)
}
