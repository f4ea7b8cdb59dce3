package dsml

import (
	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

func (d *decoder) controls() []ldapwire.Control {
	var controls []ldapwire.Control
	for d.at("control") {
		e := d.enter("control", "Control", "type", "criticality")
		controls = append(controls, ldapwire.Control{
			Type:     d.oid(e, d.required(&e, "type")),
			Critical: d.boolean(&e, "criticality", false),
			Value:    d.opaque("controlValue"),
		})
		d.Leave()
	}
	return controls
}

// appendControls ends a start tag, and writes the controls that come first in
// its element. A value is always base64: .NET and IHE clients read no other.
func appendControls(dst []byte, controls []ldapwire.Control) []byte {
	dst = append(dst, '>')
	for _, c := range controls {
		dst = xmlwrite.Attr(append(dst, "<control"...), "type", c.Type)
		if c.Critical {
			dst = append(dst, ` criticality="true"`...)
		}
		dst = append(appendBinary(append(dst, '>'), "controlValue", c.Value), "</control>"...)
	}
	return dst
}
