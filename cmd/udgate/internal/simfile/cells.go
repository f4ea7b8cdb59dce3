package simfile

import (
	"errors"
	"strings"
)

// spaces stands for the separator of a table whose columns are set apart by any white space.
const spaces = ' '

var errOpenQuote = errors.New("a quote is not closed")

// split returns the cells of a row (RFC 4180). Spaces may stand around a quoted cell, and
// a quote inside a cell that does not start with one is text.
func split(row string, separator byte) (cells []string, err error) {
	if separator == spaces {
		return strings.Fields(row), nil
	}
	for more := true; more; {
		var cell, rest string
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(row, " "), `"`); ok {
			if cell, row, err = unquote(quoted); err != nil {
				return cells, err
			}
			if rest, row, more = strings.Cut(row, string(separator)); strings.TrimSpace(rest) != "" {
				return cells, errors.New("text follows a closing quote; inside quotes, write a quote twice")
			}
		} else {
			cell, row, more = strings.Cut(row, string(separator))
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// unquote takes the text after an opening quote.
func unquote(text string) (cell, rest string, err error) {
	for at := 0; ; at += 2 {
		i := strings.IndexByte(text[at:], '"')
		if i < 0 {
			return "", "", errOpenQuote
		}
		if at += i; !strings.HasPrefix(text[at:], `""`) {
			return strings.ReplaceAll(text[:at], `""`, `"`), text[at+1:], nil
		}
	}
}

// formulaStarts are the characters with which a cell would run as a formula, and the
// apostrophe that keeps it from doing so.
const formulaStarts = "=+-@\t\r\n'＝＋－＠"

func startsFormula(text string) bool {
	return strings.IndexAny(strings.TrimLeft(text, " "), formulaStarts) == 0
}

// Defuse returns a cell that a spreadsheet shows as text. A Table reads it as it was.
func Defuse(cell string) string {
	if startsFormula(cell) {
		return "'" + cell
	}
	return cell
}

// plain undoes Defuse, and the formula ="0123" with which a file keeps leading zeros.
func plain(cell string) string {
	cell = strings.TrimSpace(cell)
	if rest, ok := strings.CutPrefix(cell, "'"); ok && startsFormula(rest) {
		return rest
	}
	if rest, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(rest, `"`) {
		return strings.TrimSuffix(rest, `"`)
	}
	return cell
}
