package plan

import (
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"
)

var fieldName = regexp.MustCompile(`^[A-Za-z]\w*$`)

// fields reads a plan's fields, and returns the place of each.
func (r *reader) fields(p *Plan, node *yaml.Node) (declared []*yaml.Node) {
	derived := map[*Field]*yaml.Node{}
	r.pairs(node, func(name, value *yaml.Node) {
		keys := r.keys(value, "required", "default", "many", "also", "sim", "key", "counter", "opc_of",
			"digits", "padding", "hex", "binary", "number", "length", "values", "pattern")
		if !fieldName.MatchString(name.Value) {
			r.fail(name, "the name of a field has only letters, digits and underscores, and starts with a letter")
		}
		f := r.newField(name, keys)
		for _, other := range append([]*yaml.Node{name}, r.items(keys["also"])...) {
			if taken := p.Field(r.text(other)); taken != nil && taken != f {
				r.fail(other, "%s is a name of the field %s already", other.Value, taken.Name)
			}
			p.byName[fold(other.Value)] = f
		}
		if keys["opc_of"] != nil {
			derived[f] = keys["opc_of"]
		}
		p.Fields, declared = append(p.Fields, f), append(declared, name)
	})
	for f, node := range derived {
		if f.OPcOf = r.field(p, node); f.OPcOf != nil && (!f.Key || !f.OPcOf.Key || f.hex == nil || f.OPcOf.hex == nil || f.OPcOf == f) {
			r.fail(node, "opc_of joins two fields that both have `key: true` and `hex: 32`")
		}
	}
	return declared
}

func (r *reader) newField(name *yaml.Node, keys map[string]*yaml.Node) *Field {
	f := &Field{
		Name: name.Value, Required: r.flag(keys["required"]), Many: r.flag(keys["many"]),
		SIM: r.flag(keys["sim"]), Key: r.flag(keys["key"]), Counter: r.flag(keys["counter"]),
		digits: r.span(keys["digits"]), hex: r.span(keys["hex"]), number: r.span(keys["number"]), length: r.span(keys["length"]),
		padding: r.text(keys["padding"]), binary: r.flag(keys["binary"]),
	}
	for _, item := range r.items(keys["values"]) {
		f.Choices = append(f.Choices, r.text(item))
	}
	if node := keys["pattern"]; node != nil {
		if _, err := regexp.Compile(r.text(node)); err != nil {
			r.fail(node, "%v", err)
		} else if f.pattern, err = regexp.Compile("^(?:" + node.Value + ")$"); err != nil {
			r.fail(node, "%v", err)
		}
	}
	kinds := slices.DeleteFunc([]string{"digits", "hex", "number", "values"}, func(key string) bool { return keys[key] == nil })
	switch {
	case len(kinds) > 1:
		r.fail(name, "%s has both %s and %s, and may have only one of them", f.Name, kinds[0], kinds[1])
	case f.binary && f.hex == nil:
		r.fail(keys["binary"], "binary is for a field that has hex")
	case f.padding != "" && (f.digits == nil || !fieldName.MatchString(f.padding) || len(f.padding) > 1):
		r.fail(keys["padding"], "padding is one letter, for a field that has digits")
	case f.Counter && (f.number == nil || f.Many):
		r.fail(keys["counter"], "a counter is a field that has number, and one value")
	case f.Key && (keys["default"] != nil || f.Many):
		r.fail(name, "a key has one value, and no default")
	}
	f.Default = r.values(f, keys["default"])
	return f
}

// values reads values of a field, and holds them to its checks.
func (r *reader) values(f *Field, node *yaml.Node) (values []string) {
	for _, item := range r.items(node) {
		parsed, err := f.Parse(r.text(item))
		if values = appendNew(values, parsed...); err != nil {
			r.fail(item, "%s: %v", f.Name, err)
		} else if len(values) > 1 && !f.Many {
			r.fail(item, "%s takes one value, unless it has `many: true`", f.Name)
		}
	}
	return values
}

// field returns the field that a node names.
func (r *reader) field(p *Plan, node *yaml.Node) *Field {
	f := p.Field(r.text(node))
	if f == nil {
		r.fail(node, "%s is not one of the plan's fields", node.Value)
	}
	return f
}

func (s *Shape) shows(f *Field) bool {
	return slices.ContainsFunc(s.name, func(rdn rdnTemplate) bool { return rdn.value.shows(f) }) || slices.ContainsFunc(s.Slots, func(slot *Slot) bool {
		return slices.ContainsFunc(slot.templates, func(t template) bool { return t.shows(f) })
	})
}

// checkPlace makes sure that a field can be read back from the entries, and a key can
// be encrypted in them.
func (r *reader) checkPlace(p *Plan, f *Field, declared *yaml.Node) {
	stored, partOfAnother := false, false
	for _, shape := range slices.Concat(p.Entries, p.Aliases) {
		inName := slices.ContainsFunc(shape.name, func(rdn rdnTemplate) bool { return slices.Contains(rdn.value.fields, f) })
		stored, partOfAnother = stored || inName && shape.target == nil, partOfAnother || inName
		for _, slot := range shape.Slots {
			if slices.Contains(slot.Uses, f) {
				stored, partOfAnother = stored || shape.target == nil, partOfAnother || slot.Field != f || shape.target != nil
			}
		}
	}
	switch {
	case !stored:
		r.fail(declared, "no entry holds the field %s: give an attribute the value $%[1]s", f.Name)
	case f.Home == nil && !slices.ContainsFunc(p.Entries, func(s *Shape) bool { return s.shows(f) }):
		r.fail(declared, "%s could not be read back: give it an attribute of its own, or a value whose other fields are required and have theirs", f.Name)
	case (f.Key || f.binary) && partOfAnother:
		r.fail(declared, "%s must be all of an attribute of an entry, and cannot be in a name, an alias or another value", f.Name)
	}
}
