package ldapext

import (
	"encoding/binary"
	"errors"

	"github.com/udgate/udgate/internal/ber"
)

// ChangeTypes is a kind of change, or a set of kinds (draft-ietf-ldapext-psearch §4).
type ChangeTypes int32

// The kinds of change.
const (
	ChangeAdd ChangeTypes = 1 << iota
	ChangeDelete
	ChangeModify
	ChangeModifyDN
)

// A PersistentSearch is the value of that control.
type PersistentSearch struct {
	Types ChangeTypes
	// ChangesOnly leaves out the entries that match at the start.
	ChangesOnly bool
	// ReturnControls asks for an Entry Change Notification with each change.
	ReturnControls bool
}

// DecodePersistentSearch parses the value of the control.
func DecodePersistentSearch(value []byte) (p PersistentSearch, err error) {
	err = decodeSequence("persistent search control", value, func(d *ber.Decoder) {
		p = PersistentSearch{ChangeTypes(d.Int(ber.Integer)), d.Bool(ber.Boolean), d.Bool(ber.Boolean)}
		if p.Types < ChangeAdd || p.Types >= 2*ChangeModifyDN {
			d.Fail(errors.New("its changeTypes must be from 1 to 15"))
		}
	})
	return p, err
}

// EncodeEntryChange returns the value of the Entry Change Notification control.
// previousDN is for a ChangeModifyDN, and number is positive.
func EncodeEntryChange(kind ChangeTypes, previousDN string, number int64) []byte {
	return encodeSequence(func(e *ber.Encoder) {
		e.Int(ber.Enumerated, int32(kind))
		if kind == ChangeModifyDN {
			e.String(ber.OctetString, previousDN)
		}
		digits := binary.BigEndian.AppendUint64(nil, uint64(number))
		for len(digits) > 1 && digits[0] == 0 && digits[1] < 0x80 {
			digits = digits[1:]
		}
		e.Bytes(ber.Integer, digits)
	})
}
