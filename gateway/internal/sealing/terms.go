package sealing

import (
	"fmt"
	"strings"

	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// Terms are what a provisioning client asks for with the header block Encryption.
type Terms struct {
	// Require lists attributes that the gateway must encrypt, with spaces between them.
	Require string
	// Renew is the ID of the key that is to replace the older ones in the values
	// that the batch stores, or anyKey.
	Renew string
}

// anyKey stands for whichever key encrypts when the batch arrives.
const anyKey = "*"

// Under returns the Sealer for a batch with these terms, which decrypts for nobody.
// It fails if the gateway cannot meet them. terms is nil for a batch that has none.
func (s *Sealer) Under(terms *Terms) (*Sealer, error) {
	if terms == nil {
		return s, nil
	}
	for name := range strings.FieldsSeq(terms.Require) {
		if s == nil || !s.covers(name) {
			return nil, fmt.Errorf("this gateway does not encrypt %s: see gateway.sensitive", xmlread.Clip(name))
		}
	}
	if terms.Renew != "" && terms.Renew != anyKey && (s == nil || terms.Renew != s.keys.Current()) {
		return nil, fmt.Errorf("%q is not the last key in this gateway's key file: give every gateway the same file, and reload them", xmlread.Clip(terms.Renew))
	}
	if s == nil {
		return nil, nil
	}
	return &Sealer{keys: s.keys, attributes: s.attributes, renewing: terms.Renew != ""}, nil
}

// AppendHeader appends the header block Encryption of a reply, which says what the
// gateway encrypts, and under which key.
func (s *Sealer) AppendHeader(dst []byte) []byte {
	dst = xmlwrite.Attr(xmlwrite.Start(dst, soap.EncryptionHeader.Local), "xmlns", soap.EncryptionHeader.Space)
	if s != nil {
		dst = xmlwrite.Attr(dst, "attributes", strings.Join(s.attributes, " "))
		dst = xmlwrite.Attr(dst, "key", s.keys.Current())
	}
	return append(dst, "/>"...)
}
