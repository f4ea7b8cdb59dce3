package ldapext

import (
	"fmt"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// CheckControl returns an error if a request control is of a known type, and its
// value is malformed. It keeps nothing of the value, however long its lists are.
func CheckControl(c ldapwire.Control, maxFilterDepth int) (err error) {
	switch c.Type {
	case OIDAssertion:
		if err := WalkAssertion(c.Value, maxFilterDepth, func(Item) {}); err != nil {
			return fmt.Errorf("the value of the assertion control is no filter in BER (%w); it may also be text, such as (subscriberStatus=active)", err)
		}
	case OIDMatchedValues:
		err = WalkMatchedValues(c.Value, func(Item) {})
	case OIDPagedResults:
		_, err = DecodePaging(c.Value)
	case OIDListView:
		_, err = DecodeListViewTarget(c.Value)
	case OIDSortRequest:
		err = WalkSortKeys(c.Value, func(SortKey) {})
	case OIDPreRead, OIDPostRead:
		err = decodeSequence("read entry control", c.Value, func(d *ber.Decoder) {
			for d.More() {
				d.String(ber.OctetString)
			}
		})
	}
	return err
}

// CheckExtended is CheckControl for an extended request.
func CheckExtended(r *ldapwire.ExtendedRequest) (err error) {
	switch r.Name {
	case OIDTxnEnd:
		_, err = DecodeTxnEnd(r.Value)
	case OIDCancel:
		_, err = DecodeCancel(r.Value)
	case OIDPasswordModify:
		_, err = DecodePasswordModify(r.Value)
	}
	return err
}
