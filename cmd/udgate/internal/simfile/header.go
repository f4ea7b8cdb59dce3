package simfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Use is what a column's name means to the reader of a table.
type Use int

// A header is a row that names an identity.
const (
	Unused Use = iota
	Used
	Identity
)

// A header is the row that names the columns.
type header struct {
	line      int
	columns   []string
	separator byte
	vendor    bool
	// quantity is how many rows a vendor's file says it has, or -1.
	quantity int
}

var (
	varOut   = regexp.MustCompile(`(?i)^\s*var[_ ]?out\s*:(.*)`)
	quantity = regexp.MustCompile(`(?im)^([ \t]*quantity[ \t]*:[ \t]*)(\d+)`)
	// data finds an identity or a key, which no header has.
	data       = regexp.MustCompile(`\d{10}|[0-9A-Fa-f]{16}`)
	longNumber = regexp.MustCompile(`^\W*\d{10,}\w?\W*$`)
)

func vendorColumns(line string) []string {
	if names := varOut.FindStringSubmatch(line); names != nil {
		return strings.FieldsFunc(names[1], func(r rune) bool { return strings.ContainsRune("/,; \t\r\n", r) })
	}
	return nil
}

func findHeader(start string, use func(name string) Use) (header, error) {
	all := lineEnd.Split(start, -1)
	for i, line := range all {
		if columns := vendorColumns(line); columns != nil && !data.MatchString(line) {
			h := header{line: i + 1, columns: columns, separator: spaces, vendor: true, quantity: -1}
			if found := quantity.FindStringSubmatch(strings.Join(all[:i], "\n")); found != nil {
				h.quantity, _ = strconv.Atoi(found[2]) // too large a number becomes the largest
			}
			return h, nil
		}
	}
	var best header
	for i, most := 0, 0; i < len(all); i++ {
		h, known := asHeader(all[i], use)
		if data.MatchString(all[i]) {
			known = 0
		}
		if known > most {
			h.line = i + 1
			best, most = h, known
		} else if most > 0 && known == 0 && strings.Trim(all[i], " \t,;|") != "" {
			break // the rows have begun
		}
	}
	if best.line == 0 {
		return best, ErrNoHeader
	}
	return best, best.checkNoRowAbove(all[:best.line-1], use)
}

// ErrNoHeader is the error of a file in which no row names an identity.
var ErrNoHeader = errors.New("no row names the columns")

// asHeader reads a line with the separator that gives the most known names. It gives
// none unless one is that of an identity. Spaces separate only a line that has no other
// separator, and that is mostly known names, since a title may mention the IMSI.
func asHeader(line string, use func(string) Use) (best header, most int) {
	for _, separator := range []byte{',', ';', '\t', '|', spaces} {
		cells, err := split(withoutEnd(line), separator)
		known, identities := 0, 0
		for i := range cells {
			switch cells[i] = plain(cells[i]); use(cells[i]) {
			case Identity:
				identities++
				known++
			case Used:
				known++
			}
		}
		mayBeTitle := separator == spaces && (strings.ContainsAny(line, ",;|") || known < 2 || 2*known <= len(cells))
		if err == nil && identities > 0 && known > most && !mayBeTitle {
			best, most = header{columns: cells, separator: separator, quantity: -1}, known
		}
	}
	return best, most
}

// checkNoRowAbove finds a table that has been sorted together with its header.
func (h header) checkNoRowAbove(above []string, use func(string) Use) error {
	for i, line := range above {
		cells, _ := split(line, h.separator)
		for column, cell := range cells[:min(len(cells), len(h.columns))] {
			if use(h.columns[column]) == Identity && longNumber.MatchString(cell) {
				return fmt.Errorf("row %d looks like a subscriber, and is above the header in row %d: put the header first", i+1, h.line)
			}
		}
	}
	return nil
}

// isRepeated reports whether a row is a header too, as where files have been joined.
// It fails if that has other columns.
func (h header) isRepeated(line string, use func(string) Use) (bool, error) {
	columns := vendorColumns(line)
	if !h.vendor {
		if longNumbers.MatchString(line) {
			return false, nil
		}
		again, known := asHeader(line, use)
		if known == 0 {
			return false, nil
		}
		columns = again.columns
	}
	if columns != nil && !slices.EqualFunc(columns, h.columns, strings.EqualFold) {
		return true, errors.New("it is a header with other columns than the first: load each table from a file of its own")
	}
	return columns != nil, nil
}

// longNumbers finds a row that is data, even if one of its cells is the name of a column.
var longNumbers = regexp.MustCompile(`\d{6}`)
