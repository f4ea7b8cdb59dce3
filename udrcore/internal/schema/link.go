package schema

import (
	"maps"
	"slices"
	"strings"
)

const topOID = "2.5.6.0"

// linker turns the names in definitions into pointers, superiors first.
type linker struct {
	*Schema
	started, finished map[*definition]bool
}

func link(attributes, classes []*definition) (*Schema, error) {
	s := &Schema{}
	for _, r := range standardRules {
		r.schema = s
		s.rules.add(&r, r.OID, r.Name)
	}
	for _, d := range attributes {
		t := &AttributeType{OID: d.oid, Name: d.name(), schema: s, def: d, key: strings.ToLower(d.name())}
		s.attributes.add(t, d.oid, d.terms["NAME"]...)
	}
	for _, d := range classes {
		s.classes.add(&ObjectClass{OID: d.oid, Name: d.name(), schema: s, def: d}, d.oid, d.terms["NAME"]...)
	}
	s.objectClass, s.extensibleObject = s.Attribute("objectClass"), s.Class("extensibleObject")

	l := linker{Schema: s, started: map[*definition]bool{}, finished: map[*definition]bool{}}
	for _, t := range s.attributes.all {
		if err := l.attribute(t); err != nil {
			return nil, err
		}
	}
	for _, c := range s.classes.all {
		if err := l.class(c); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// once runs the steps that link d, unless they have run or are running.
func (l linker) once(d *definition, steps ...func() error) error {
	switch {
	case l.finished[d]:
		return nil
	case l.started[d]:
		return d.errorf("SUP leads back to it")
	}
	l.started[d] = true
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	l.finished[d] = true
	return nil
}

func (l linker) attribute(t *AttributeType) error {
	return l.once(t.def, t.linkFlags, func() error { return l.supertype(t) }, t.linkSyntax, t.linkRules)
}

func (t *AttributeType) linkFlags() error {
	d := t.def
	switch strings.ToLower(d.term("USAGE")) {
	case "", "userapplications":
	case "directoryoperation", "distributedoperation", "dsaoperation":
		t.Operational = true
	default:
		return d.errorf("USAGE must be userApplications, directoryOperation, distributedOperation or dSAOperation")
	}
	t.SingleValue, t.NoUserModification = d.has("SINGLE-VALUE"), d.has("NO-USER-MODIFICATION")
	t.collective = d.has("COLLECTIVE")
	if t.NoUserModification && !t.Operational {
		return d.errorf("NO-USER-MODIFICATION needs an operational USAGE")
	}
	return nil
}

func (l linker) supertype(t *AttributeType) error {
	if !t.def.has("SUP") {
		return nil
	}
	sup := l.Attribute(t.def.term("SUP"))
	if sup == nil {
		return t.def.errorf("SUP names %q, which is not defined", t.def.term("SUP"))
	}
	if err := l.attribute(sup); err != nil {
		return err
	}
	if sup.Operational != t.Operational {
		return t.def.errorf("its USAGE must be that of its supertype %s", sup.Name)
	}
	t.Superior, t.Syntax, t.lateEquality = sup, sup.Syntax, sup.lateEquality
	t.Equality, t.Ordering, t.Substring = sup.Equality, sup.Ordering, sup.Substring
	for ; sup != nil; sup = sup.Superior {
		sup.Subtypes = append(sup.Subtypes, t)
	}
	return nil
}

func (t *AttributeType) linkSyntax() error {
	if !t.def.has("SYNTAX") {
		if t.Syntax == nil {
			return t.def.errorf("it needs a SYNTAX or a SUP")
		}
		return nil
	}
	// A length bound is advice to the server, not a limit (RFC 4512 §4.1.2).
	oid, _, _ := strings.Cut(t.def.term("SYNTAX"), "{")
	if t.Syntax = syntaxOf(oid); t.Syntax == nil {
		return t.def.errorf("SYNTAX %s is not supported; docs/reference/data-model.md lists those that are", oid)
	}
	return nil
}

func (t *AttributeType) linkRules() error {
	slots := [...]**Rule{EqualityRule: &t.Equality, OrderingRule: &t.Ordering, SubstringRule: &t.Substring}
	for kind, keyword := range ruleKeywords {
		name := t.def.term(keyword)
		switch rule := t.schema.Rule(name); {
		case !t.def.has(keyword):
		case rule == nil:
			return t.def.errorf("the matching rule %q is not supported; docs/reference/data-model.md lists those that are", name)
		case rule.Kind != RuleKind(kind):
			return t.def.errorf("%s cannot be used for %s", rule.Name, keyword)
		default:
			*slots[kind] = rule
		}
	}
	if t.def.has(impliedEquality) || t.Equality != nil && (t.Equality.form == certificateForm || t.Equality.form == revocationListForm) {
		t.lateEquality = true
	}
	return nil
}

func (l linker) class(c *ObjectClass) error {
	return l.once(c.def, c.linkKind, func() error { return l.superclasses(c) }, c.linkAttributes)
}

func (c *ObjectClass) linkKind() error {
	given := 0
	for kind, keyword := range [...]string{Structural: "STRUCTURAL", Abstract: "ABSTRACT", Auxiliary: "AUXILIARY"} {
		if c.def.has(keyword) {
			c.Kind = ClassKind(kind)
			given++
		}
	}
	if given > 1 {
		return c.def.errorf("it can be only one of ABSTRACT, STRUCTURAL and AUXILIARY")
	}
	c.sharesEntries = c.Kind == Structural && c.def.has(sharesEntries)
	return nil
}

func (l linker) superclasses(c *ObjectClass) error {
	c.Lineage, c.allowed = []*ObjectClass{c}, map[*AttributeType]bool{}
	names := c.def.terms["SUP"]
	if len(names) == 0 && c.OID != topOID {
		names = []string{topOID}
	}
	for _, name := range names {
		sup := l.Class(name)
		if sup == nil {
			return c.def.errorf("SUP names %q, which is not defined", name)
		}
		if err := l.class(sup); err != nil {
			return err
		}
		if sup.Kind != Abstract && sup.Kind != c.Kind { // RFC 4512 §2.4
			return c.def.errorf("its superclass %s must be abstract or of its own kind", sup.Name)
		}
		c.Lineage, c.must = appendNew(c.Lineage, sup.Lineage...), appendNew(c.must, sup.must...)
		maps.Copy(c.allowed, sup.allowed)
	}
	return nil
}

func (c *ObjectClass) linkAttributes() error {
	for _, keyword := range []string{"MUST", "MAY"} {
		for _, name := range c.def.terms[keyword] {
			t := c.schema.Attribute(name)
			if t == nil {
				return c.def.errorf("%s names %q, which is not defined", keyword, name)
			}
			c.allowed[t] = true
			if keyword == "MUST" {
				c.must = appendNew(c.must, t)
			}
		}
	}
	return nil
}

func appendNew[T comparable](set []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(set, item) {
			set = append(set, item)
		}
	}
	return set
}
