package ldif

import (
	"encoding/base64"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

const lineWidth = 76

// Writer writes records in ASCII, each with one call to the underlying writer
// and followed by an empty line. Like slapcat it writes no version line, which
// slapadd would refuse.
type Writer struct {
	out    io.Writer
	record []byte
	err    error // the first fault in the record under way
}

// NewWriter returns a Writer to w.
func NewWriter(w io.Writer) *Writer { return &Writer{out: w} }

// WriteEntry writes a content record. An attribute without values leaves no trace.
func (w *Writer) WriteEntry(dn string, attributes []ldapwire.Attribute) error {
	w.field("dn", dn)
	w.entry(attributes)
	return w.flush()
}

// WriteChange writes a change record for any Op that a [Record] can hold.
func (w *Writer) WriteChange(op ldapwire.Op, controls []ldapwire.Control) error {
	switch op := op.(type) {
	case *ldapwire.AddRequest:
		w.header(op.DN, controls, "add")
		w.entry(op.Attributes)
	case *ldapwire.DeleteRequest:
		w.header(op.DN, controls, "delete")
	case *ldapwire.ModifyRequest:
		w.header(op.DN, controls, "modify")
		for _, change := range op.Changes {
			w.change(change)
		}
	case *ldapwire.ModifyDNRequest:
		w.header(op.DN, controls, "modrdn")
		w.field("newrdn", op.NewRDN)
		w.field("deleteoldrdn", map[bool]string{false: "0", true: "1"}[op.DeleteOldRDN])
		if op.NewSuperior != nil {
			w.field("newsuperior", *op.NewSuperior)
		}
	default:
		w.err = fmt.Errorf("LDIF cannot hold a %T", op)
	}
	return w.flush()
}

func (w *Writer) header(dn string, controls []ldapwire.Control, changeType string) {
	w.field("dn", dn)
	for _, c := range controls {
		if !isNumericOID(c.Type) {
			w.err = fmt.Errorf("LDIF cannot hold a control of type %.64q", c.Type)
		}
		line := "control: " + c.Type + " " + strconv.FormatBool(c.Critical)
		if c.Value != nil {
			line += valueSpec(string(c.Value))
		}
		w.fold(line)
	}
	w.field("changetype", changeType)
}

func (w *Writer) change(c ldapwire.Change) {
	if c.Operation < 0 || int(c.Operation) >= len(changeKeywords) {
		w.err = fmt.Errorf("LDIF cannot hold the modify operation %d", c.Operation)
		return
	}
	w.field(changeKeywords[c.Operation], c.Attribute.Type)
	w.attribute(c.Attribute)
	w.fold("-")
}

func (w *Writer) entry(attributes []ldapwire.Attribute) {
	for _, a := range attributes {
		if strings.EqualFold(a.Type, "changetype") { // it would read back as a change
			w.err = fmt.Errorf("LDIF cannot hold an entry with an attribute named %s", a.Type)
		}
		w.attribute(a)
	}
}

func (w *Writer) attribute(a ldapwire.Attribute) {
	// Names cannot be encoded, so a wrong one could pass for other lines.
	if !isDescription(a.Type) || strings.EqualFold(a.Type, "dn") {
		w.err = fmt.Errorf("LDIF cannot hold an attribute named %.64q", a.Type)
	}
	for _, value := range a.Values {
		w.field(a.Type, value)
	}
}

func (w *Writer) field(name, value string) { w.fold(name + valueSpec(value)) }

// valueSpec writes in base64 whatever a reader or an editor might alter.
func valueSpec(value string) string {
	switch {
	case value == "":
		return ":"
	case strings.ContainsAny(value[:1], " :<"), strings.HasSuffix(value, " "),
		strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }):
		return ":: " + base64.StdEncoding.EncodeToString([]byte(value))
	}
	return ": " + value
}

func (w *Writer) fold(line string) {
	for width := lineWidth; len(line) > width; width = lineWidth - 1 {
		w.record = append(append(w.record, line[:width]...), "\n "...)
		line = line[width:]
	}
	w.record = append(append(w.record, line...), '\n')
}

// flush writes the record, or none of it if it has a fault.
func (w *Writer) flush() error {
	w.fold("")
	record, err := w.record, w.err
	w.record, w.err = record[:0], nil
	if err == nil {
		_, err = w.out.Write(record)
	}
	return err
}
