package load

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// A column is one that the plan has a use for.
type column struct {
	index int
	name  string      // as the file has it
	field *plan.Field // nil for an OP
	// encrypted means that its name says so, as eKI does.
	encrypted bool
}

func (c column) isKey() bool { return c.field == nil || c.field.Key }

// mayBeSecret finds a PIN or a part of a key that has slipped into a header.
var mayBeSecret = regexp.MustCompile(`\d{4}|[0-9A-Fa-f]{8}`)

var encryptedName = regexp.MustCompile(`(?i)^(?:encrypted|enc|e)[ _-]?(.+)$|^(.+?)[ _-](?:encrypted|enc)$`)

// columnNamed returns false for a column that the plan does not use.
func columnNamed(p *plan.Plan, name string) (column, bool) {
	if f := p.Field(name); f != nil || subscriber.IsOP(p, name) {
		return column{name: plan.Trim(name), field: f}, true
	}
	if parts := encryptedName.FindStringSubmatch(name); parts != nil {
		key := parts[1] + parts[2]
		if f := p.Field(key); f != nil && f.Key || subscriber.IsOP(p, key) {
			return column{name: name, field: f, encrypted: true}, true
		}
	}
	return column{}, false
}

func (l *loader) use(name string) simfile.Use {
	switch c, used := columnNamed(l.directory.Plan, name); {
	case !used:
		return simfile.Unused
	case c.field != nil && c.field.Identity:
		return simfile.Identity
	}
	return simfile.Used
}

// columns finds the plan's fields among a file's columns, and says what it leaves out.
func (l *loader) columns(names []string) (columns []column, err error) {
	var unused []string
	for i, name := range names {
		c, used := columnNamed(l.directory.Plan, name)
		earlier := slices.IndexFunc(columns, func(other column) bool { return other.field == c.field })
		switch c.index = i; {
		case !used && name != "" && !mayBeSecret.MatchString(name):
			unused = append(unused, fmt.Sprintf("%.24q", name))
		case !used && slices.ContainsFunc(names[i:], func(later string) bool { return later != "" }):
			unused = append(unused, "column "+strconv.Itoa(i+1))
		case !used:
		case earlier >= 0:
			return nil, fmt.Errorf("columns %d and %d, %q and %q, are both for the same field: remove or rename one", columns[earlier].index+1, i+1, columns[earlier].name, name)
		case c.encrypted && l.transport == nil:
			return nil, fmt.Errorf("the column %q holds encrypted keys: give --transport-key-file", name)
		default:
			columns = append(columns, c)
		}
	}
	if unused != nil {
		l.Note("not used by the plan, and not sent: " + strings.Join(unused, ", "))
	}
	return columns, l.checkColumns(columns)
}

func (l *loader) checkColumns(columns []column) error {
	has := func(f *plan.Field) bool {
		return l.Set.Has(f) || slices.ContainsFunc(columns, func(c column) bool { return c.field == f })
	}
	for _, f := range l.directory.Plan.Fields {
		switch {
		case f.Required && f.Default == nil && !has(f) && !l.Update:
			return fmt.Errorf("it has no column %s, which a new subscriber needs; --update changes those that are there", f.Name)
		case f.OPcOf == nil:
		case l.op != nil && !has(f.OPcOf):
			return fmt.Errorf("it has no column %s, from which the OP would derive %s", f.OPcOf.Name, f.Name)
		case has(f.OPcOf) && !has(f) && !has(nil) && l.op == nil:
			l.Note(fmt.Sprintf("it has %s and no %s, which --op-file would derive", f.OPcOf.Name, f.Name))
		}
	}
	if l.transport != nil {
		if !slices.ContainsFunc(columns, column.isKey) {
			return errors.New("it has no column of keys for the transport key to decrypt")
		}
		l.Note("the transport key has the check value " + l.transport.CheckValue())
	}
	return nil
}
