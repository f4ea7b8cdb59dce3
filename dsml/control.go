package dsml

import (
	"errors"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

func (d *decoder) controls() []ldapwire.Control {
	var controls []ldapwire.Control
	for d.at("control") {
		e := d.enter("control", "Control", "type", "criticality")
		c := ldapwire.Control{
			Type:     d.oid(e, d.required(&e, "type")),
			Critical: d.boolean(&e, "criticality", false),
			Value:    d.opaque("controlValue"),
		}
		d.Leave()
		// A server may end a session over a malformed control, and so fail the
		// operations of others that share it.
		if err := d.checkControl(&c); err != nil {
			d.Failf(e, "%v", err)
		}
		controls = push(d, controls, c)
	}
	return controls
}

// checkControl also converts an assertion that is a filter in text.
func (d *decoder) checkControl(c *ldapwire.Control) (err error) {
	if c.Type == ldapext.OIDAssertion {
		if text := ldapext.FilterText(c.Value); text != "" {
			return d.convertAssertion(c, text)
		}
	}
	return ldapext.CheckControl(*c, d.MaxFilterDepth)
}

func (d *decoder) convertAssertion(c *ldapwire.Control, text string) (err error) {
	// Texts are parsed one at a time, so only the longest is paid for.
	longest := max(d.longestFilterText, min(len(text), ldapext.MaxFilterText))
	if !d.Spend(2*len(text) + filterTextCost*(longest-d.longestFilterText)) {
		return nil // the reader has the error
	}
	d.longestFilterText = longest
	if c.Value, err = ldapext.EncodeAssertion(text, d.MaxFilterDepth); err != nil {
		return err
	}
	named := true
	err = ldapext.WalkAssertion(c.Value, d.MaxFilterDepth, func(item ldapext.Item) {
		named = named && (item.Type == "" || isAttributeDescription(item.Type))
	})
	if err == nil && !named {
		return errors.New("a name in the filter is not an LDAP attribute description: write no space around it")
	}
	return err
}

// appendControls ends a start tag, and writes the controls that come first in
// its element. A value is always base64: .NET and IHE clients read no other.
func (w writer) appendControls(dst []byte, controls []ldapwire.Control) []byte {
	dst = append(dst, '>')
	for _, c := range controls {
		dst = w.attr(append(dst, "<control"...), "type", c.Type)
		if c.Critical {
			dst = append(dst, ` criticality="true"`...)
		}
		dst = append(w.appendBinary(append(dst, '>'), "controlValue", c.Value), "</control>"...)
	}
	return dst
}
