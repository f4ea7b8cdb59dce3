package dsml

import (
	"strconv"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// DSML's words for LDAP's enumerations, in the order of their values.
var (
	scopes     = []string{"baseObject", "singleLevel", "wholeSubtree"}
	derefModes = []string{"neverDerefAliases", "derefInSearching", "derefFindingBaseObj", "derefAlways"}
)

func (d *decoder) searchRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("searchRequest", "SearchRequest", "requestID", "dn", "scope", "derefAliases", "sizeLimit", "timeLimit", "typesOnly")
	r := &ldapwire.SearchRequest{
		BaseDN:       d.required(&e, "dn"),
		Scope:        ldapwire.Scope(d.requiredChoice(&e, "scope", scopes)),
		DerefAliases: ldapwire.DerefAliases(d.requiredChoice(&e, "derefAliases", derefModes)),
		SizeLimit:    d.limit(&e, "sizeLimit"),
		TimeLimit:    d.limit(&e, "timeLimit"),
		TypesOnly:    d.boolean(&e, "typesOnly", false),
	}
	controls := d.controls()
	r.Filter = d.filterIn("filter", 1)
	if d.at("attributes") {
		r.Attributes = d.selection()
	}
	return r, controls
}

func (d *decoder) selection() []string {
	var names []string
	d.enter("attributes", "AttributeDescriptions")
	for d.at("attribute") {
		e := d.enter("attribute", "AttributeDescription", "name")
		name, _ := e.Attr("", "name")
		// The schema forgot RFC 4511 §4.5.1.8 and RFC 3673, and knows no ranges.
		part, ranged := ldapext.ParseRange(name)
		if name != "*" && name != "+" && (!ranged || !isAttributeDescription(part.Attribute)) {
			name = d.description(&e)
		}
		d.Leave()
		names = push(d, names, name)
	}
	d.Leave()
	return names
}

func appendSearchRequest(dst []byte, r *ldapwire.SearchRequest, controls []ldapwire.Control) []byte {
	dst = xmlwrite.Attr(dst, "dn", r.BaseDN)
	dst = xmlwrite.Attr(dst, "scope", word(scopes, r.Scope))
	dst = xmlwrite.Attr(dst, "derefAliases", word(derefModes, r.DerefAliases))
	if r.SizeLimit != 0 {
		dst = xmlwrite.Attr(dst, "sizeLimit", strconv.Itoa(int(r.SizeLimit)))
	}
	if r.TimeLimit != 0 {
		dst = xmlwrite.Attr(dst, "timeLimit", strconv.Itoa(int(r.TimeLimit)))
	}
	if r.TypesOnly {
		dst = append(dst, ` typesOnly="true"`...)
	}
	dst = appendFilters(whole.appendControls(dst, controls), "filter", r.Filter)
	if len(r.Attributes) == 0 {
		return dst
	}
	dst = append(dst, "<attributes>"...)
	for _, name := range r.Attributes {
		dst = append(xmlwrite.Attr(append(dst, "<attribute"...), "name", name), "/>"...)
	}
	return append(dst, "</attributes>"...)
}
