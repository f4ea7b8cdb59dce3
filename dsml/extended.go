package dsml

import (
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
)

func (d *decoder) extendedRequest() (ldapwire.Op, []ldapwire.Control) {
	d.enterRequest("extendedRequest", "ExtendedRequest", "requestID")
	controls := d.controls()
	e := d.enter("requestName", "NumericOID")
	name := d.Text()
	if d.TrimValues {
		name = xmlread.TrimSpace(name)
	}
	r := &ldapwire.ExtendedRequest{Name: d.oid(e, name), Value: d.opaque("requestValue")}
	if err := ldapext.CheckExtended(r); err != nil {
		d.Failf(d.Current(), "%v", err)
	}
	return r, controls
}
