package dsml

import "github.com/udgate/udgate/ldapwire"

func (d *decoder) compareRequest() (ldapwire.Op, []ldapwire.Control) {
	e := d.enterRequest("compareRequest", "CompareRequest", "requestID", "dn")
	r := &ldapwire.CompareRequest{DN: d.required(&e, "dn")}
	controls := d.controls()
	r.Assertion = d.assertion("assertion")
	return r, controls
}
