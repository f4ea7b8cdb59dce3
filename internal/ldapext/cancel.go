package ldapext

import "github.com/udgate/udgate/internal/ber"

// DecodeCancel returns the message ID that a Cancel request names (RFC 3909 §2.1).
func DecodeCancel(value []byte) (messageID int32, err error) {
	err = decodeSequence("Cancel request", value, func(d *ber.Decoder) {
		messageID = d.Int(ber.Integer)
	})
	return messageID, err
}
