package plan

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/udgate/udgate/internal/sealed"
)

// longestValue bounds a value for which the plan gives no length, in bytes.
const longestValue = 4096

// None is the text of a cell that says that a field has no value. An empty cell says
// nothing, and so leaves the default.
const None = "(none)"

// A Field is one thing that an operator knows of a subscriber, such as its IMSI.
type Field struct {
	Name    string
	Default []string
	// Choices lists the values that it may have, if the plan does.
	Choices []string

	Required, Many, Identity bool
	// SIM means that it comes and goes with the card.
	SIM bool
	// Key means that it is a secret.
	Key bool
	// Counter means that a front end advances it, so that no load or revert lowers it.
	Counter bool
	// OPcOf is the field K, if this one can be derived from that and an OP.
	OPcOf *Field

	// Home is the first entry in which it is all of an Attribute. It is nil for a field
	// that is only ever a part of a value.
	Home      *Shape
	Attribute string

	digits, hex, number, length *span
	pattern                     *regexp.Regexp
	padding                     string
	binary                      bool // its hex digits are stored as bytes
}

// A span is a range of numbers, with both its ends.
type span struct{ least, most int64 }

func (s *span) String() string {
	if s.least == s.most {
		return fmt.Sprint(s.least)
	}
	return fmt.Sprint(s.least, " to ", s.most)
}

func (s *span) has(n int) bool { return s.least <= int64(n) && int64(n) <= s.most }

// IsDigits reports whether the field is a string of digits, such as a number that is dialled.
func (f *Field) IsDigits() bool { return f.digits != nil }

// Hint says in a few words what the field takes.
func (f *Field) Hint() (hint string) {
	switch {
	case f.digits != nil:
		hint = fmt.Sprint(f.digits, " digits")
	case f.hex != nil:
		hint = fmt.Sprint(f.hex, " hex digits")
	case f.number != nil:
		hint = f.number.String()
	default:
		hint = strings.Join(f.Choices, ", ")
	}
	return hint
}

// Parse returns the values that typed text stands for, once they have passed the
// field's checks. Its errors quote nothing that could be a key.
func (f *Field) Parse(text string) (values []string, err error) {
	for _, part := range f.split(text) {
		value, err := f.tidy(part)
		if err == nil {
			value = f.Stored(value)
			err = f.Check(value)
		}
		if err != nil {
			return nil, err
		}
		values = appendNew(values, value)
	}
	return values, nil
}

// Format is the reverse of Parse.
func (f *Field) Format(values []string) string {
	texts := slices.Clone(values)
	for i, value := range values {
		texts[i] = f.typed(value)
	}
	return strings.Join(texts, ";")
}

// Stored returns the form in which the directory holds a value that has been tidied.
func (f *Field) Stored(value string) string {
	if decoded, err := hex.DecodeString(value); f.binary && err == nil {
		return string(decoded)
	}
	return value
}

func (f *Field) typed(value string) string {
	if f.binary && !sealed.IsSealed(value) {
		return hex.EncodeToString([]byte(value))
	}
	return value
}

// Check tests a value in the form in which the directory holds it.
func (f *Field) Check(stored string) error {
	if f.Key && sealed.IsSealed(stored) {
		return nil
	}
	value := f.typed(stored)
	switch {
	case !utf8.ValidString(value):
		return errors.New("the text is not UTF-8: save the file as UTF-8")
	case strings.ContainsFunc(value, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return errors.New("it has a control character")
	case f.length == nil && len(value) > longestValue:
		return fmt.Errorf("it has over %d bytes", longestValue)
	case f.length != nil && !f.length.has(utf8.RuneCountInString(value)):
		return fmt.Errorf("it must have %v characters, and has %d", f.length, utf8.RuneCountInString(value))
	case f.Choices != nil && !Contains(f.Choices, value):
		return fmt.Errorf("%s is not one of %s", f.quote(value), strings.Join(f.Choices, ", "))
	case f.pattern != nil && !f.pattern.MatchString(value):
		return fmt.Errorf("%s does not have the form %s", f.quote(value), strings.TrimSuffix(strings.TrimPrefix(f.pattern.String(), "^(?:"), ")$"))
	}
	return f.checkNumeral(value)
}

func (f *Field) checkNumeral(value string) error {
	switch {
	case f.digits != nil && !isAll(value, decimalDigits):
		return errors.New("it must have only digits")
	case f.digits != nil && int64(len(value)) < f.digits.least:
		return fmt.Errorf("it must have %v digits, and has %d; if a spreadsheet has dropped leading zeros, import the column as text", f.digits, len(value))
	case f.digits != nil && !f.digits.has(len(value)):
		return fmt.Errorf("it must have %v digits, and has %d", f.digits, len(value))
	case f.hex != nil && !isAll(value, hexDigits):
		return errors.New("it must have only hex digits")
	case f.hex != nil && !f.hex.has(len(value)):
		return fmt.Errorf("it must have %v hex digits, and has %d", f.hex, len(value))
	case f.number != nil:
		if n, err := strconv.ParseInt(value, 10, 64); err != nil || n < f.number.least || n > f.number.most {
			return fmt.Errorf("%s is not a whole number from %v", f.quote(value), f.number)
		}
	}
	return nil
}

// quote shows a value that is too short to be a key, even one that is in the wrong column.
func (f *Field) quote(value string) string {
	if f.Key || len(value) > 20 {
		return "it"
	}
	return strconv.Quote(value)
}
