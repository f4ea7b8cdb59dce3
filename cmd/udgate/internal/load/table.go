package load

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/sealed"
)

// readTable reads CSV, or a vendor's output file.
func (l *loader) readTable(file *simfile.File, in *meter) (source, error) {
	table, err := simfile.NewTable(file, l.use)
	if errors.Is(err, simfile.ErrNoHeader) {
		var names []string
		for _, f := range l.directory.Plan.Fields {
			if f.Identity {
				names = append(names, f.Name)
			}
		}
		err = fmt.Errorf("%w: CSV starts with a header that has %s, and a vendor's file has a line var_Out", err, strings.Join(names, " or "))
	}
	if err != nil {
		return source{}, err
	}
	columns, err := l.columns(table.Columns())
	if err != nil {
		return source{}, err
	}
	rows := func(yield func(*row, error) bool) {
		// One row is read ahead, since rounding shows in a row's neighbours.
		var before simfile.Row
		current, err := table.Next()
		for err == nil {
			var after simfile.Row
			after, err = table.Next()
			r := &row{where: fmt.Sprint("row ", current.Number), text: current.Text, share: in.share()}
			if problem := l.readRow(r, columns, before, current, after); problem != nil {
				r.fail(client.Refuse("%v", problem))
			}
			if !yield(r, nil) {
				return
			}
			before, current = current, after
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
	return source{rows, rejects{head: table.Head}}, nil
}

func (l *loader) readRow(r *row, columns []column, before, current, after simfile.Row) error {
	if current.Problem != nil {
		return current.Problem
	}
	r.given = make(plan.Values, len(columns)+len(l.Set))
	maps.Copy(r.given, l.Set)
	op := l.op
	for _, c := range columns {
		cell, err := l.decrypted(c, current.Cells[c.index])
		switch {
		case err != nil || plan.Trim(cell) == "":
		case c.field == nil:
			op, err = subscriber.ParseOP(cell)
		case c.field.IsDigits() && isRounded(cell, cellOf(before, c), cellOf(after, c)):
			err = errors.New("a spreadsheet seems to have rounded it to 15 digits: import the column as text, or if it is right, put an apostrophe before it")
		default:
			r.given[c.field], err = c.field.Parse(cell)
		}
		if err != nil {
			return fmt.Errorf("column %s: %w", client.OneLine(c.name), err)
		}
	}
	if r.given.HasKey() {
		if err := subscriber.DeriveOPc(l.directory.Plan, r.given, op); err != nil {
			return err
		}
	}
	r.draft, r.noDraft = subscriber.Draft(l.directory.Plan, r.given)
	return nil
}

// decrypted returns a cell without the transport key's encryption.
func (l *loader) decrypted(c column, cell string) (string, error) {
	if l.transport == nil || !c.isKey() || plan.Trim(cell) == "" || sealed.IsMarked(cell) {
		return cell, nil
	}
	encrypted, err := hex.DecodeString(plan.TidyHex(strings.TrimPrefix(cell, "'")))
	if err != nil {
		return "", errors.New("it must have only hex digits, in pairs")
	}
	key, err := l.transport.Decrypt(encrypted)
	return hex.EncodeToString(key), err
}

func cellOf(r simfile.Row, c column) string {
	if r.Problem != nil || r.Cells == nil {
		return ""
	}
	return r.Cells[c.index]
}

// isRounded reports whether a spreadsheet, which keeps 15 digits of a number, has turned
// the rest of an ICCID into zeros. One card in a thousand ends so by chance, but then its
// neighbours do not. With no neighbours, the check digit of ITU-T E.118 decides.
func isRounded(cell string, neighbours ...string) bool {
	endsInZeros := func(number string) bool {
		return len(number) >= 18 && strings.Trim(number[:15], "0123456789") == "" && strings.Trim(number[15:], "0") == ""
	}
	if neighbours = slices.DeleteFunc(neighbours, func(other string) bool { return other == "" }); len(neighbours) == 0 {
		return endsInZeros(cell) && !passesLuhn(cell)
	}
	return endsInZeros(cell) && !slices.ContainsFunc(neighbours, func(other string) bool { return !endsInZeros(other) })
}

func passesLuhn(digits string) bool {
	sum := 0
	for i := range len(digits) {
		digit := int(digits[len(digits)-1-i]-'0') << (i % 2)
		sum += digit/10 + digit%10
	}
	return sum%10 == 0
}
