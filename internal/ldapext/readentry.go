package ldapext

import (
	"errors"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// DecodeAttributeSelection parses the value of a pre- or post-read request
// control (RFC 4527 §3).
func DecodeAttributeSelection(value []byte) (attributes []string, err error) {
	err = decodeSequence("read entry control", value, func(d *ber.Decoder) {
		for d.More() {
			attributes = append(attributes, d.String(ber.OctetString))
		}
	})
	return attributes, err
}

// EncodeEntry returns the value of a pre- or post-read response control: a
// SearchResultEntry with no message around it.
func EncodeEntry(entry *ldapwire.SearchResultEntry) []byte {
	message := ldapwire.Message{Op: entry}.Append(nil)
	width, _, _ := ber.Header(message)
	const messageID = 3 // the bytes of INTEGER 0
	return message[width+messageID:]
}

// DecodeEntry parses the value of a pre- or post-read response control.
func DecodeEntry(value []byte) (*ldapwire.SearchResultEntry, error) {
	message, err := ldapwire.Decode(encodeSequence(func(e *ber.Encoder) {
		e.Int(ber.Integer, 0)
		e.Buf = append(e.Buf, value...)
	}))
	entry, ok := message.Op.(*ldapwire.SearchResultEntry)
	if err != nil || !ok {
		return nil, errors.New("the value of the read entry control is not an entry")
	}
	return entry, nil
}
