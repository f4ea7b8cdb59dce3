package ldif

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// changeKeywords names the operations of a modify record (RFC 2849, RFC 4525).
var changeKeywords = []string{
	ldapwire.ChangeAdd:       "add",
	ldapwire.ChangeDelete:    "delete",
	ldapwire.ChangeReplace:   "replace",
	ldapwire.ChangeIncrement: "increment",
}

func parseRecord(fields []Field) (ldapwire.Op, []ldapwire.Control, error) {
	dn, body := fields[0], fields[1:]
	if !dn.is("dn") {
		return nil, nil, errorAt(dn.Line, `a record must start with "dn:"; is there a stray empty line above?`)
	}
	if i := slices.IndexFunc(body, func(f Field) bool { return f.is("dn") }); i >= 0 {
		return nil, nil, errorAt(body[i].Line, `a second "dn:" in one record; put an empty line before it`)
	}
	n := slices.IndexFunc(body, func(f Field) bool { return !f.is("control") })
	if n < 0 || !body[n].is("changetype") {
		op, err := parseAdd(dn, body)
		return op, nil, err
	}
	var controls []ldapwire.Control
	for _, f := range body[:n] {
		control, err := parseControl(f)
		if err != nil {
			return nil, nil, err
		}
		controls = append(controls, control)
	}
	op, err := parseChange(dn, body[n], body[n+1:])
	if err != nil {
		return nil, nil, err
	}
	return op, controls, nil
}

func parseChange(dn, changeType Field, body []Field) (ldapwire.Op, error) {
	switch strings.ToLower(changeType.word()) {
	case "add":
		return parseAdd(dn, body)
	case "modify":
		return parseModify(dn, body)
	case "modrdn", "moddn":
		return parseModifyDN(dn, body)
	case "delete":
		if len(body) > 0 {
			return nil, errorAt(body[0].Line, `nothing may follow "changetype: delete"`)
		}
		return &ldapwire.DeleteRequest{DN: dn.Value}, nil
	}
	return nil, errorAt(changeType.Line, "changetype must be add, delete, modify, modrdn or moddn")
}

// parseControl reads "OID [true|false] [: value]".
func parseControl(f Field) (ldapwire.Control, error) {
	head, spec, hasValue := strings.Cut(f.Value, ":")
	oid, criticality, _ := strings.Cut(head, " ")
	criticality = strings.ToLower(strings.TrimSpace(criticality))
	if !isNumericOID(oid) || !slices.Contains([]string{"", "true", "false"}, criticality) {
		return ldapwire.Control{}, errorAt(f.Line, `expected "control: OID", then optionally true or false, then optionally ": value"`)
	}
	control := ldapwire.Control{Type: oid, Critical: criticality == "true"}
	if !hasValue {
		return control, nil
	}
	value, err := decodeValue(spec, f.Line)
	control.Value = append([]byte{}, value...)
	return control, err
}

// fewAttributes are found more quickly by looking through them than in a map.
const fewAttributes = 24

// parseAdd gathers the values of each attribute where it first appears.
func parseAdd(dn Field, body []Field) (ldapwire.Op, error) {
	if len(body) == 0 {
		return nil, errorAt(dn.Line, "the entry has no attributes")
	}
	add := &ldapwire.AddRequest{DN: dn.Value, Attributes: make([]ldapwire.Attribute, 0, min(len(body), fewAttributes))}
	var index map[string]int // by the name in lower case, for those beyond fewAttributes
	values := make([]string, len(body))
	for n, f := range body {
		switch {
		case f.Name == "-":
			return nil, errorAt(f.Line, `"-" belongs in a record with "changetype: modify"`)
		case f.is("changetype"):
			return nil, errorAt(f.Line, `"changetype:" must come straight after "dn:" and any "control:"`)
		}
		first := add.Attributes[:min(len(add.Attributes), fewAttributes)]
		i := slices.IndexFunc(first, func(a ldapwire.Attribute) bool { return f.is(a.Type) })
		if i < 0 && len(first) == fewAttributes {
			if index == nil {
				index = map[string]int{}
			}
			name := strings.ToLower(f.Name)
			if place, known := index[name]; known {
				i = place
			} else {
				index[name] = len(add.Attributes)
			}
		}
		if i >= 0 {
			add.Attributes[i].Values = append(add.Attributes[i].Values, f.Value)
			continue
		}
		values[n] = f.Value
		add.Attributes = append(add.Attributes, ldapwire.Attribute{Type: f.Name, Values: values[n : n+1 : n+1]})
	}
	return add, nil
}

func parseModify(dn Field, body []Field) (ldapwire.Op, error) {
	modify := &ldapwire.ModifyRequest{DN: dn.Value}
	var open *ldapwire.Attribute // of the change that no "-" has ended yet
	for _, f := range body {
		switch {
		case f.Name == "-":
			open = nil
		case open == nil:
			operation := slices.IndexFunc(changeKeywords, f.is)
			if operation < 0 || !isDescription(f.word()) || strings.EqualFold(f.word(), "dn") {
				return nil, errorAt(f.Line, `expected "add:", "delete:", "replace:" or "increment:", and one attribute's name`)
			}
			change := ldapwire.Change{Operation: ldapwire.ChangeOperation(operation), Attribute: ldapwire.Attribute{Type: f.word()}}
			modify.Changes = append(modify.Changes, change)
			open = &modify.Changes[len(modify.Changes)-1].Attribute
		case f.is(open.Type):
			open.Values = append(open.Values, f.Value)
		default:
			return nil, errorAt(f.Line, `expected a value of %.64s, or "-" to end the change`, open.Type)
		}
	}
	return modify, nil
}

func parseModifyDN(dn Field, body []Field) (ldapwire.Op, error) {
	const form = `a rename takes "newrdn:", "deleteoldrdn:" and optionally "newsuperior:", in this order`
	order := []string{"newrdn", "deleteoldrdn", "newsuperior"}
	for i, f := range body {
		if i >= len(order) || !f.is(order[i]) {
			return nil, errorAt(f.Line, form)
		}
	}
	if len(body) < 2 {
		return nil, errorAt(dn.Line, form)
	}
	if flag := body[1].word(); flag != "0" && flag != "1" {
		return nil, errorAt(body[1].Line, "deleteoldrdn must be 0 or 1")
	}
	rename := &ldapwire.ModifyDNRequest{DN: dn.Value, NewRDN: body[0].Value, DeleteOldRDN: body[1].word() == "1"}
	if len(body) == 3 {
		rename.NewSuperior = &body[2].Value
	}
	return rename, nil
}
