package plan

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
)

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*(;[A-Za-z0-9-]+)*$`)

// shapes reads a plan's branches, entries and aliases.
func (r *reader) shapes(p *Plan, keys map[string]*yaml.Node) {
	suffix := r.name(p, keys["suffix"], nil)
	if slices.ContainsFunc(suffix, func(rdn rdnTemplate) bool { return rdn.value.fields != nil }) {
		r.fail(keys["suffix"], "the suffix can have no field in it")
	}
	for _, node := range r.items(keys["branches"]) {
		branch, _ := r.shape(p, node, suffix)
		if p.Branches = append(p.Branches, branch); branch.needs != nil || slices.ContainsFunc(branch.Slots, func(s *Slot) bool { return s.Uses != nil }) {
			r.fail(node, "a branch is shared by all subscribers, so it can have no field in it")
		}
	}
	for i, node := range r.items(keys["entries"]) {
		if i == 0 {
			r.root(p, node, suffix)
		} else if r.err == nil {
			r.child(p, node)
		}
	}
	if p.Entries == nil {
		r.fail(keys["entries"], "a plan has at least one entry, the subscriber's root")
	}
	for _, node := range r.items(keys["aliases"]) {
		r.alias(p, node, suffix)
	}
	for _, shape := range p.Entries {
		shape.giveHomes(p)
	}
}

func (r *reader) root(p *Plan, node *yaml.Node, suffix []rdnTemplate) {
	root, _ := r.shape(p, node, suffix)
	p.Entries = append(p.Entries, root)
	if r.err == nil && (root.name[0].value.fields == nil || slices.ContainsFunc(root.needs, func(f *Field) bool { return !f.Required || f.Many })) {
		r.fail(node, "the first entry is the subscriber's root: name it by fields that have `required: true` and one value")
	}
}

func (r *reader) child(p *Plan, node *yaml.Node) {
	child, _ := r.shape(p, node, p.Entries[0].name)
	if r.err != nil {
		return
	}
	parent := p.entryNamed(child.name[1:])
	switch {
	case p.entryNamed(child.name) != nil:
		r.fail(node, "an earlier entry has the same dn")
	case parent == nil:
		r.fail(node, "the parent of this entry must come before it; its dn goes on from the root, and so leaves that out")
	default:
		child.needs = append(child.needs, parent.needs...)
		p.Entries = append(p.Entries, child)
	}
}

func (r *reader) alias(p *Plan, node *yaml.Node, suffix []rdnTemplate) {
	alias, to := r.shape(p, node, suffix, "to")
	if r.err != nil {
		return
	}
	if alias.target = p.Entries[0]; to != nil {
		alias.target = p.entryNamed(r.name(p, to, p.Entries[0].name))
	}
	switch {
	case alias.target == nil || alias.target.many != nil && alias.target.many != alias.many:
		r.fail(to, "to takes the dn of one of the plan's entries, as it is written there")
	case alias.name[0].value.fields == nil:
		r.fail(node, "an alias is named by a field, as in msisdn=$msisdn,ou=identities")
	case alias.Slot(AliasTarget) != nil:
		r.fail(node, "leave %s out: an alias leads to the root, or to the entry that `to` names", AliasTarget)
	default:
		alias.needs = append(alias.needs, alias.target.needs...)
		p.Aliases = append(p.Aliases, alias)
	}
}

func (p *Plan) entryNamed(name []rdnTemplate) *Shape {
	for _, shape := range p.Entries {
		if slices.EqualFunc(shape.name, name, func(a, b rdnTemplate) bool {
			return strings.EqualFold(a.attribute, b.attribute) && a.value.equals(b.value)
		}) {
			return shape
		}
	}
	return nil
}

func (t template) equals(other template) bool {
	return slices.Equal(t.fields, other.fields) && slices.EqualFunc(t.texts, other.texts, strings.EqualFold)
}

// shape reads an entry that lies below above. It also returns the value of the key
// that is given as special, which is no attribute.
func (r *reader) shape(p *Plan, node *yaml.Node, above []rdnTemplate, special ...string) (s *Shape, specialValue *yaml.Node) {
	s = &Shape{}
	r.pairs(node, func(key, value *yaml.Node) {
		switch {
		case key.Value == "dn":
			s.Label, s.name = value.Value, r.name(p, value, above)
		case key.Value == "needs":
			for _, item := range r.items(value) {
				s.needs = append(s.needs, r.field(p, item))
			}
		case slices.Contains(special, key.Value):
			specialValue = value
		case !attributeName.MatchString(key.Value):
			r.fail(key, "%q is not the name of an attribute; inside { }, put quotes around a dn that has a comma", key.Value)
		default:
			s.Slots = append(s.Slots, r.slot(p, key, value))
		}
	})
	if r.err == nil && (s.name == nil || s.Slot("objectClass") == nil) {
		r.fail(node, "an entry needs a dn and an objectClass")
	}
	if r.err != nil {
		return s, nil
	}
	for _, rdn := range s.name {
		if s.needs = append(s.needs, rdn.value.fields...); rdn.value.many != nil && s.many != nil && s.many != rdn.value.many {
			r.fail(node, "a dn can have only one field that takes many values")
		} else if rdn.value.many != nil {
			s.many = rdn.value.many
		}
	}
	s.holdNamingValue()
	return s, specialValue
}

func (r *reader) slot(p *Plan, key, node *yaml.Node) *Slot {
	slot := &Slot{Attribute: key.Value}
	for _, item := range r.items(node) {
		t, err := p.parseTemplate(r.text(item))
		if slot.add(t); err != nil {
			r.fail(item, "%s: %v", key.Value, err)
		}
	}
	return slot
}

func (s *Slot) add(t template) {
	s.templates, s.Uses, s.Field = append(s.templates, t), append(s.Uses, t.fields...), nil
	if len(s.templates) == 1 && len(t.texts) > len(t.fields) {
		s.Field = t.bare()
	}
}

// holdNamingValue gives the entry the value that it is named by (RFC 4512 §2.3.1).
func (s *Shape) holdNamingValue() {
	rdn := s.name[0]
	slot := s.Slot(rdn.attribute)
	if slot == nil {
		slot = &Slot{Attribute: rdn.attribute}
		s.Slots = append(s.Slots, slot)
	}
	if !slices.ContainsFunc(slot.templates, rdn.value.equals) {
		slot.add(rdn.value)
	}
}

// giveHomes makes this the home of each field that has none yet. The field may then
// go by the name of its attribute too.
func (s *Shape) giveHomes(p *Plan) {
	for _, slot := range s.Slots {
		if f := slot.Field; f != nil && f.Home == nil {
			f.Home, f.Attribute = s, slot.Attribute
			shared := slices.ContainsFunc(p.Entries, func(other *Shape) bool {
				same := other.Slot(slot.Attribute)
				return same != nil && same.Field != f
			})
			if !shared && p.Field(slot.Attribute) == nil {
				p.byName[fold(slot.Attribute)] = f
			}
		}
	}
}

// name reads a DN that lies below above, and returns the whole of it.
func (r *reader) name(p *Plan, node *yaml.Node, above []rdnTemplate) (name []rdnTemplate) {
	text := r.text(node)
	if text == "" || above != nil && dn.Within(text, p.Suffix) {
		r.fail(node, "this takes a DN, such as ou=subscribers; all but the suffix leave the suffix out")
	}
	for _, rdn := range dn.Split(text) {
		attribute, value := dn.Naming(rdn)
		t, err := p.parseTemplate(value)
		if !attributeName.MatchString(attribute) {
			r.fail(node, "%q is not one attribute=value; in a value, write a comma or a plus sign as \\, or \\+", rdn)
		} else if err != nil {
			r.fail(node, "%s: %v", attribute, err)
		}
		name = append(name, rdnTemplate{attribute, t})
	}
	return append(name, above...)
}
