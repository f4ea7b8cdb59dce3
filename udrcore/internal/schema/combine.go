package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// recordedFile stands for a file in the position of a definition that a store has recorded.
const recordedFile = "the store's schema"

// Definitions returns what the operator has added to the built-in schema: a
// statement of the .schema form for each attribute type and class.
func (s *Schema) Definitions() (statements []string) {
	add := func(keyword string, d *definition) {
		if !d.builtin || d.redefined {
			statements = append(statements, keyword+" "+strings.ToValidUTF8(d.String(), "?"))
		}
	}
	for _, t := range s.attributes.all {
		add("attributetype", t.def)
	}
	for _, c := range s.classes.all {
		add("objectclass", c.def)
	}
	slices.Sort(statements)
	return statements
}

// Builtin reports whether every schema has t.
func (t *AttributeType) Builtin() bool { return t.def.builtin }

// Builtin reports whether every schema has c.
func (c *ObjectClass) Builtin() bool { return c.def.builtin }

// Combine returns the built-in schema with statements of [Schema.Definitions]. Of
// two that share an OID or a name, the earlier counts. One that refers to what is
// missing is left out.
func Combine(statements []string) (*Schema, error) {
	statements = slices.Clone(statements)
	for {
		l, err := newLoader()
		if err != nil {
			return nil, err
		}
		for i, statement := range statements {
			if err := l.addUnlessTaken(statement, position{recordedFile, i}); err != nil {
				return nil, err
			}
		}
		s, err := link(l.attributes.all, l.classes.all)
		if err == nil {
			return s, nil
		}
		var faulty int
		if _, unplaced := fmt.Sscanf(err.Error(), recordedFile+":%d:", &faulty); unplaced != nil {
			return nil, err
		}
		statements = slices.Delete(statements, faulty, faulty+1)
	}
}

func (l *loader) addUnlessTaken(statement string, at position) error {
	keyword, text, _ := strings.Cut(statement, " ")
	d, err := l.parse(directive{keyword: keyword, text: text})
	if err != nil || d == nil {
		return fmt.Errorf("%s is damaged, or from a newer udgate: %.80q", recordedFile, statement)
	}
	d.at, d.dialect = at, dialect{netscape: true} // in which an OID may be any word
	if old := cmp.Or(l.attributes.find(d.oid), l.classes.find(d.oid)); old == nil || old.builtin && !old.redefined {
		_ = l.add(d) // which refuses one whose name is taken
	}
	return nil
}

// OIDOf returns the OID that a statement of [Schema.Definitions] defines.
func OIDOf(statement string) string {
	if words := strings.Fields(statement); len(words) > 2 {
		return words[2]
	}
	return ""
}
