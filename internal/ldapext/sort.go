package ldapext

import (
	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// A SortKey is one key of a server-side sort (RFC 2891 §1.1).
type SortKey struct {
	Type         string
	OrderingRule string // empty for the attribute's own
	Reverse      bool
}

// DecodeSortKeys parses the value of a sort request control.
func DecodeSortKeys(value []byte) (keys []SortKey, err error) {
	err = WalkSortKeys(value, func(key SortKey) { keys = append(keys, key) })
	return keys, err
}

// WalkSortKeys is DecodeSortKeys for a caller that keeps none of them.
func WalkSortKeys(value []byte, visit func(SortKey)) error {
	return decodeSequence("sort control", value, func(list *ber.Decoder) {
		for list.More() {
			d := list.Open(ber.Sequence)
			visit(SortKey{
				Type:         d.String(ber.OctetString),
				OrderingRule: d.OptionalString(ber.Context + 0),
				Reverse:      d.OptionalBool(ber.Context + 1),
			})
			d.SkipRest()
		}
	})
}

// EncodeSortResult returns the value of a sort response control. attribute
// names the key at fault, if one is.
func EncodeSortResult(code ldapwire.ResultCode, attribute string) []byte {
	return encodeSequence(func(e *ber.Encoder) {
		e.Int(ber.Enumerated, int32(code))
		if attribute != "" {
			e.String(ber.Context+0, attribute)
		}
	})
}
