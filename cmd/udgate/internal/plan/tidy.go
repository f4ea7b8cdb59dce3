package plan

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/udgate/udgate/internal/sealed"
)

// This file undoes what people and spreadsheets do to a value, where that can have only
// one meaning.

const (
	decimalDigits = "0123456789"
	hexDigits     = decimalDigits + "abcdefABCDEF"
)

var (
	exponent     = regexp.MustCompile(`^[-+]?\d([.,]\d+[eE][-+]?|[eE][-+])\d+$`)
	zeroFraction = regexp.MustCompile(`^([^.,]+)[.,]00?$`)
	// With two separators or more, none of them can be a decimal mark.
	thousands = regexp.MustCompile(`^-?\d{1,3}((,\d{3}){2,}|(\.\d{3}){2,}|(['’]\d{3})+)$`)
	spaced    = regexp.MustCompile(`^-?\d{1,3}(\pZ\d{3})+$`)
	// twoNumbers finds a list with only a space in it, and a range.
	twoNumbers = regexp.MustCompile(`\d{7}[\s\pZ]+\+?\d{7}|\d{10}\pZ*\p{Pd}|\t`)
	oneComma   = regexp.MustCompile(`^\d{1,3},\d{3}$`)
)

func isAll(text, allowed string) bool {
	return text != "" && strings.Trim(text, allowed) == ""
}

// isBlank covers the characters that cannot be seen in a cell.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)
}

// Trim removes the blanks around a text.
func Trim(text string) string {
	return strings.TrimFunc(text, isBlank)
}

func without(text string, unwanted func(rune) bool) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return isBlank(r) || unwanted(r) }), "")
}

// split returns the values of a list, or else the one value. An empty text has none.
func (f *Field) split(text string) (parts []string) {
	if strings.EqualFold(Trim(text), None) {
		return nil
	}
	parts = []string{text}
	numeral := f.digits != nil || f.number != nil
	if text = Trim(text); f.Many && (!numeral || !isOneNumber(text)) {
		separators := ";|\r\n"
		if numeral || f.hex != nil || f.Choices != nil || f.pattern != nil && !f.pattern.MatchString(text) {
			separators += "," // which free text may have
		}
		parts = strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(separators, r) })
	}
	for i := range parts {
		parts[i] = Trim(parts[i])
	}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

// isOneNumber reports whether the commas of a text, if it has any, may be inside a number.
func isOneNumber(text string) bool {
	return thousands.MatchString(text) || oneComma.MatchString(text) || exponent.MatchString(text) || zeroFraction.MatchString(text)
}

// Tidy returns one typed value without its decoration, and checks nothing. It is for
// finding a subscriber, which may have been stored with a value that the plan refuses.
func (f *Field) Tidy(text string) string {
	value, _ := f.tidy(Trim(text))
	return f.Stored(value)
}

func (f *Field) tidy(text string) (string, error) {
	if f.Key && sealed.IsMarked(text) {
		if !sealed.IsSealed(text) {
			return text, errors.New("it starts like an encrypted value, and is damaged or cut short")
		}
		return text, nil
	}
	if f.digits != nil || f.hex != nil || f.number != nil {
		text = strings.TrimPrefix(text, "'") // which makes a spreadsheet keep a number as text
		if exponent.MatchString(text) {
			return text, errors.New("a spreadsheet has rounded it to a number with an exponent: import the column as text")
		}
	}
	switch {
	case f.digits != nil:
		return f.tidyDigits(text)
	case f.hex != nil:
		return TidyHex(text), nil
	case f.number != nil:
		if text = plainNumber(text); spaced.MatchString(text) {
			text = without(text, func(rune) bool { return false })
		}
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			text = strconv.FormatInt(n, 10)
		}
	}
	if i := slices.IndexFunc(f.Choices, func(choice string) bool { return strings.EqualFold(choice, text) }); i >= 0 {
		return f.Choices[i], nil
	}
	return text, nil
}

func (f *Field) tidyDigits(text string) (string, error) {
	if strings.Contains(text, "(0)") {
		return text, errors.New("it has a (0), which is not a part of an international number: remove that")
	}
	if f.Many && twoNumbers.MatchString(text) {
		return text, errors.New("it could be one number or several: write each in full, with ; between them")
	}
	if strings.HasPrefix(text, "-") {
		return text, nil
	}
	digits := without(plainNumber(text), func(r rune) bool { return r == '(' || r == ')' || unicode.Is(unicode.Pd, r) })
	return strings.TrimRight(strings.TrimPrefix(digits, "+"), strings.ToUpper(f.padding)+strings.ToLower(f.padding)), nil
}

// TidyHex returns hex digits in lower case, with nothing before or between them.
func TidyHex(text string) string {
	return strings.TrimPrefix(strings.ToLower(without(text, func(r rune) bool { return r == ':' || r == '-' })), "0x")
}

func plainNumber(text string) string {
	if thousands.MatchString(text) {
		return without(text, func(r rune) bool { return r != '-' && !unicode.IsDigit(r) })
	}
	return zeroFraction.ReplaceAllString(text, "$1")
}
