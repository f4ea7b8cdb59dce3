package plan

import (
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/internal/ldapattr"
)

// Extract is the reverse of [Render]: it returns the fields that a subscriber's entries
// hold. A field that is only ever a part of a value or of a name is read out of
// that. If nothing shows it, it has its default.
func (p *Plan) Extract(entries []client.Entry) Values {
	v := Values{}
	matching := make([][]client.Entry, len(p.Entries))
	for i, shape := range p.Entries {
		for _, e := range entries {
			if !shape.Matches(e.DN) {
				continue
			}
			matching[i] = append(matching[i], e)
			for _, slot := range shape.Slots {
				if f := slot.Field; f != nil && f.Home == shape {
					v[f] = appendNew(v[f], ldapattr.Values(e.Attributes, slot.Attribute)...)
				}
			}
		}
	}
	for i, shape := range p.Entries {
		for _, e := range matching[i] {
			v.readParts(shape, e)
		}
	}
	for _, f := range p.Fields {
		if f.Home == nil && len(v[f]) == 0 {
			v[f] = f.Default
		}
	}
	return v
}

func (v Values) readParts(shape *Shape, e client.Entry) {
	for i, rdn := range dn.Split(e.DN) {
		_, value := dn.Naming(rdn)
		v.readFrom(shape.name[i].value, value)
	}
	for _, slot := range shape.Slots {
		for _, t := range slot.templates {
			for _, value := range ldapattr.Values(e.Attributes, slot.Attribute) {
				v.readFrom(t, value)
			}
		}
	}
}

// readFrom takes from a value the template's one field that has no attribute of its own, if
// the rest of the value is what the other fields make.
func (v Values) readFrom(t template, value string) {
	const gap = "\x00"
	f := t.homeless()
	if f == nil || len(v[f]) > 0 && !f.Many {
		return
	}
	known := v[f]
	v[f] = []string{gap}
	forms := t.render(v)
	v[f] = known
	for _, form := range forms {
		before, after, _ := strings.Cut(form, gap)
		end := len(value) - len(after)
		if end > len(before) && strings.EqualFold(value[:len(before)], before) && strings.EqualFold(value[end:], after) && f.Check(value[len(before):end]) == nil {
			v[f] = appendNew(v[f], value[len(before):end])
			return
		}
	}
}
