package dsml

import (
	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// filterIn reads an element that holds exactly one filter.
func (d *decoder) filterIn(name string, depth int) ldapwire.Filter {
	d.enter(name, "Filter")
	f := d.filter(depth)
	d.Leave()
	return f
}

func (d *decoder) filter(depth int) ldapwire.Filter {
	if depth > d.MaxFilterDepth {
		d.Failf(d.Current(), "the filter is nested deeper than the limit of %d (filter_depth)", d.MaxFilterDepth)
	}
	name := d.nextName()
	if name != "and" && name != "or" {
		d.Spend(filterItemCost)
	}
	switch name {
	case "and":
		return ldapwire.And(d.filterSet(name, depth+1))
	case "or":
		return ldapwire.Or(d.filterSet(name, depth+1))
	case "not":
		return ldapwire.Not{Filter: d.filterIn(name, depth+1)}
	case "equalityMatch":
		return ldapwire.EqualityMatch(d.assertion(name))
	case "greaterOrEqual":
		return ldapwire.GreaterOrEqual(d.assertion(name))
	case "lessOrEqual":
		return ldapwire.LessOrEqual(d.assertion(name))
	case "approxMatch":
		return ldapwire.ApproxMatch(d.assertion(name))
	case "present":
		e := d.enter(name, "AttributeDescription", "name")
		f := ldapwire.Present{Type: d.description(&e)}
		d.Leave()
		return f
	case "substrings":
		return d.substrings()
	case "extensibleMatch":
		return d.extensibleMatch()
	}
	d.unexpected("a filter: and, or, not, equalityMatch, substrings, greaterOrEqual, lessOrEqual, present, approxMatch or extensibleMatch")
	return nil
}

func (d *decoder) filterSet(name string, depth int) []ldapwire.Filter {
	var parts []ldapwire.Filter
	d.enter(name, "FilterSet")
	for d.Peek() != nil {
		parts = push(d, parts, d.filter(depth))
	}
	if parts != nil {
		d.Spend(filterSetCost)
	}
	d.Leave()
	return parts
}

func (d *decoder) substrings() ldapwire.Substrings {
	e := d.enter("substrings", "SubstringFilter", "name")
	f := ldapwire.Substrings{Type: d.description(&e)}
	// The schema allows an empty part, and none at all. LDAP allows neither.
	if d.Peek() == nil {
		d.Failf(e, "it needs at least one of initial, any and final")
	}
	part := func(name string) string {
		value := d.value(name)
		if value == "" {
			d.Failf(e, "its <%s> is empty: leave that out", name)
		}
		return value
	}
	if d.at("initial") {
		f.Initial = part("initial")
	}
	for d.at("any") {
		f.Any = push(d, f.Any, part("any"))
	}
	if d.at("final") {
		f.Final = part("final")
	}
	d.Leave()
	return f
}

func (d *decoder) extensibleMatch() ldapwire.ExtensibleMatch {
	e := d.enter("extensibleMatch", "MatchingRuleAssertion", "name", "matchingRule", "dnAttributes")
	f := ldapwire.ExtensibleMatch{DNAttributes: d.boolean(&e, "dnAttributes", false)}
	f.MatchingRule, _ = e.Attr("", "matchingRule")
	if _, named := e.Attr("", "name"); named {
		f.Type = d.description(&e)
	} else if f.MatchingRule == "" {
		d.Failf(e, "it needs a name, a matchingRule or both") // RFC 4511 §4.5.1.7.7
	}
	f.Value = d.value("value")
	d.Leave()
	return f
}

func appendFilters(dst []byte, name string, parts ...ldapwire.Filter) []byte {
	dst = append(xmlwrite.Start(dst, name), '>')
	for _, part := range parts {
		dst = appendFilter(dst, part)
	}
	return xmlwrite.End(dst, name)
}

func appendFilter(dst []byte, filter ldapwire.Filter) []byte {
	switch f := filter.(type) {
	case ldapwire.And:
		return appendFilters(dst, "and", f...)
	case ldapwire.Or:
		return appendFilters(dst, "or", f...)
	case ldapwire.Not:
		return appendFilters(dst, "not", f.Filter)
	case ldapwire.EqualityMatch:
		return appendAssertion(dst, "equalityMatch", ldapwire.Assertion(f))
	case ldapwire.GreaterOrEqual:
		return appendAssertion(dst, "greaterOrEqual", ldapwire.Assertion(f))
	case ldapwire.LessOrEqual:
		return appendAssertion(dst, "lessOrEqual", ldapwire.Assertion(f))
	case ldapwire.ApproxMatch:
		return appendAssertion(dst, "approxMatch", ldapwire.Assertion(f))
	case ldapwire.Present:
		return append(xmlwrite.Attr(append(dst, "<present"...), "name", f.Type), "/>"...)
	case ldapwire.Substrings:
		return appendSubstrings(dst, f)
	case ldapwire.ExtensibleMatch:
		return appendExtensibleMatch(dst, f)
	}
	return dst
}

func appendSubstrings(dst []byte, f ldapwire.Substrings) []byte {
	dst = append(xmlwrite.Attr(append(dst, "<substrings"...), "name", f.Type), '>')
	if f.Initial != "" {
		dst = whole.appendValue(dst, "initial", f.Initial)
	}
	for _, part := range f.Any {
		dst = whole.appendValue(dst, "any", part)
	}
	if f.Final != "" {
		dst = whole.appendValue(dst, "final", f.Final)
	}
	return append(dst, "</substrings>"...)
}

func appendExtensibleMatch(dst []byte, f ldapwire.ExtensibleMatch) []byte {
	dst = append(dst, "<extensibleMatch"...)
	if f.Type != "" {
		dst = xmlwrite.Attr(dst, "name", f.Type)
	}
	if f.MatchingRule != "" {
		dst = xmlwrite.Attr(dst, "matchingRule", f.MatchingRule)
	}
	if f.DNAttributes {
		dst = append(dst, ` dnAttributes="true"`...)
	}
	return append(whole.appendValue(append(dst, '>'), "value", f.Value), "</extensibleMatch>"...)
}
