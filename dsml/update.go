package dsml

import (
	"strconv"

	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// changeOperations has "increment" (RFC 4525), which is younger than the schema.
var changeOperations = []string{"add", "delete", "replace", "increment"}

func (d *decoder) addRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("addRequest", "AddRequest", "requestID", "dn")
	r := &ldapwire.AddRequest{DN: d.required(&e, "dn")}
	controls := d.controls()
	for d.at("attr") {
		e := d.enter("attr", "DsmlAttr", "name")
		attribute := ldapwire.Attribute{Type: d.description(&e), Values: d.values()}
		d.Leave()
		r.Attributes = push(d, r.Attributes, attribute)
	}
	return r, controls
}

func (d *decoder) modifyRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("modifyRequest", "ModifyRequest", "requestID", "dn")
	r := &ldapwire.ModifyRequest{DN: d.required(&e, "dn")}
	controls := d.controls()
	for d.at("modification") {
		e := d.enter("modification", "DsmlModification", "name", "operation")
		change := ldapwire.Change{
			Operation: ldapwire.ChangeOperation(d.requiredChoice(&e, "operation", changeOperations)),
			Attribute: ldapwire.Attribute{Type: d.description(&e), Values: d.values()},
		}
		d.Leave()
		r.Changes = push(d, r.Changes, change)
	}
	return r, controls
}

func (d *decoder) delRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("delRequest", "DelRequest", "requestID", "dn")
	return &ldapwire.DeleteRequest{DN: d.required(&e, "dn")}, d.controls()
}

func (d *decoder) modDNRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("modDNRequest", "ModifyDNRequest", "requestID", "dn", "newrdn", "deleteoldrdn", "newSuperior")
	r := &ldapwire.ModifyDNRequest{
		DN:           d.required(&e, "dn"),
		NewRDN:       d.required(&e, "newrdn"),
		DeleteOldRDN: d.boolean(&e, "deleteoldrdn", true),
		NewSuperior:  optional(&e, "newSuperior"),
	}
	return r, d.controls()
}

func appendModifyRequest(dst []byte, r *ldapwire.ModifyRequest, controls []ldapwire.Control) []byte {
	dst = whole.appendControls(xmlwrite.Attr(dst, "dn", r.DN), controls)
	for _, c := range r.Changes {
		dst = xmlwrite.Attr(append(dst, "<modification"...), "operation", word(changeOperations, c.Operation))
		dst = whole.appendAttribute(dst, "modification", c.Attribute)
	}
	return dst
}

func appendModDNRequest(dst []byte, r *ldapwire.ModifyDNRequest, controls []ldapwire.Control) []byte {
	dst = xmlwrite.Attr(xmlwrite.Attr(dst, "dn", r.DN), "newrdn", r.NewRDN)
	dst = xmlwrite.Attr(dst, "deleteoldrdn", strconv.FormatBool(r.DeleteOldRDN))
	return whole.appendControls(appendOptional(dst, "newSuperior", r.NewSuperior), controls)
}
