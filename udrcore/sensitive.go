package udrcore

import (
	"errors"
	"fmt"
	"os"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/load"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/verify"
)

// Sensitive names the attributes that gateways encrypt, and their keys. The zero
// value encrypts nothing.
type Sensitive struct {
	// KeyFile is the gateways' key file.
	KeyFile string
	// Attributes are names or OIDs of attribute types.
	Attributes []string
}

func (s Sensitive) isSet() bool { return s.KeyFile != "" || len(s.Attributes) > 0 }

func (s Sensitive) readKeys() (*sealed.Keyring, error) {
	if s.KeyFile == "" || len(s.Attributes) == 0 {
		return nil, errors.New("gateway.sensitive needs both key_file and attributes")
	}
	text, err := os.ReadFile(s.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("gateway.sensitive.key_file: %w", err)
	}
	keys, err := sealed.ParseKeyring(string(text))
	if err != nil {
		return nil, fmt.Errorf("gateway.sensitive.key_file: %s: %w", s.KeyFile, err)
	}
	return keys, nil
}

// sealer returns nil if nothing is sensitive.
func (s Sensitive) sealer(of *schema.Schema) (*load.Sealer, error) {
	if !s.isSet() {
		return nil, nil
	}
	types, err := access.AttributeTypes(of, s.Attributes)
	if err != nil {
		return nil, fmt.Errorf("gateway.sensitive.attributes: %w", err)
	}
	keys, err := s.readKeys()
	return &load.Sealer{Schema: of, Types: types, Keys: keys}, err
}

// expected has the IDs of the keys and no key, since it may go to a running core.
func (s Sensitive) expected() verify.Keys {
	if !s.isSet() {
		return verify.Keys{}
	}
	keys, err := s.readKeys()
	if err != nil {
		return verify.Keys{Attributes: s.Attributes, Unread: err.Error()}
	}
	return verify.Keys{Attributes: s.Attributes, IDs: keys.IDs()}
}
