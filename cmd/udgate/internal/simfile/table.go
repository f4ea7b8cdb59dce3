package simfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// A Table is the rows of a CSV file, or of a vendor's output file.
type Table struct {
	header
	use   func(name string) Use
	lines lines
	// head is the text that a file of these columns starts with.
	head string
	rows int // that have been read
}

// A Row is one subscriber's.
type Row struct {
	// Number is that of the line on which it starts.
	Number int
	// Cells has one for each column, unless there is a Problem.
	Cells   []string
	Problem error
	// Text is the row as it was written, with the end of its line.
	Text string
}

// NewTable finds the header, below any title. use says what a column's name means.
func NewTable(f *File, use func(name string) Use) (t *Table, err error) {
	t = &Table{use: use, lines: lines{in: f.Reader}}
	if t.header, err = findHeader(f.start, use); err != nil {
		return nil, err
	}
	for t.lines.number < t.line {
		line, err := t.lines.next()
		if err != nil {
			return nil, err
		}
		if t.vendor || t.lines.number == t.line {
			t.head += ended(line)
		}
	}
	if f.marked {
		t.head = "\ufeff" + t.head
	}
	return t, nil
}

// Columns returns the names in the header.
func (t *Table) Columns() []string { return t.columns }

// Next returns the next row that is not empty, or io.EOF. Any other error means that the
// rest of the file cannot be trusted.
func (t *Table) Next() (Row, error) {
	for {
		line, err := t.lines.next()
		if errors.Is(err, io.EOF) && t.quantity >= 0 && t.rows != t.quantity {
			err = fmt.Errorf("its Quantity is %d, and it has %d rows: has it been cut off, or edited?", t.quantity, t.rows)
		}
		if err != nil {
			return Row{}, err
		}
		row := Row{Number: t.lines.number, Text: line}
		skip, err := t.read(&row)
		if err != nil {
			return Row{}, fmt.Errorf("row %d: %w", row.Number, err)
		}
		if !skip {
			t.rows++
			row.Text = ended(row.Text)
			return row, nil
		}
	}
}

// read completes a row that has its first line.
func (t *Table) read(row *Row) (skip bool, err error) {
	if t.vendor && strings.HasPrefix(strings.TrimSpace(row.Text), "*") {
		return true, nil
	}
	if repeated, err := t.isRepeated(row.Text, t.use); repeated {
		return true, err
	}
	for row.Cells, row.Problem = split(withoutEnd(row.Text), t.separator); errors.Is(row.Problem, errOpenQuote); {
		if err := t.continueCell(row); err != nil {
			return false, err
		}
	}
	if row.Problem != nil {
		row.Problem = fmt.Errorf("column %d: %w", len(row.Cells)+1, row.Problem)
		return false, nil
	}
	filled := 0 // the cells up to the last one that has text
	for i := range row.Cells {
		if row.Cells[i] = plain(row.Cells[i]); row.Cells[i] != "" {
			filled = i + 1
		}
	}
	switch named := t.named(); {
	case filled == 0, filled == 1 && isComment(row.Cells[0]):
		return true, nil
	case filled > len(t.columns), len(row.Cells) < named:
		row.Problem = fmt.Errorf("it has %d cells, and the header has %d, so its values may be in the wrong columns", len(row.Cells), named)
	default:
		row.Cells = append(row.Cells, make([]string, len(t.columns))...)[:len(t.columns)]
	}
	return false, nil
}

// continueCell adds a line to a row that ends inside quotes.
func (t *Table) continueCell(row *Row) error {
	line, err := t.lines.next()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	inside, _, _ := strings.Cut(line, `"`)
	isRow := longNumbers.MatchString(inside) && strings.Count(inside, string(t.separator)) >= t.named()-1
	if err != nil || isRow || len(row.Text) > longestRow {
		return fmt.Errorf("column %d: a quote is not closed, so the rows below it would be read as one cell", len(row.Cells)+1)
	}
	if row.Text += line; strings.Contains(line, `"`) {
		row.Cells, row.Problem = split(withoutEnd(row.Text), t.separator)
	}
	return nil
}

// named returns the number of columns, without those at the end that have no name.
func (t *Table) named() int {
	for i, name := range slices.Backward(t.columns) {
		if name != "" {
			return i + 1
		}
	}
	return 0
}

func isComment(cell string) bool {
	return strings.HasPrefix(cell, "#")
}

func ended(line string) string {
	if strings.HasSuffix(line, "\n") || strings.HasSuffix(line, "\r") {
		return line
	}
	return withoutEnd(line) + "\n"
}

// Head returns what a file must start with to hold that many of this table's rows. Its
// length does not depend on the number, so it can be written again once that is known.
func (t *Table) Head(rows int) string {
	if t.quantity < 0 {
		return t.head
	}
	return quantity.ReplaceAllString(t.head, fmt.Sprintf("${1}%-12d", rows))
}
