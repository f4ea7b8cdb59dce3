package sealing

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// A Sealer holds the keys, and knows which attributes are sensitive. A nil Sealer
// does nothing.
type Sealer struct {
	keys       *sealed.Keyring
	attributes []string
	readers    map[caller.Key]bool
}

// Config has the fields of gateway.Sensitive.
type Config struct {
	KeyFile    string
	Attributes []string
	Readers    []string
}

// New reads the keys. It returns nil if nothing is sensitive.
func New(config Config) (*Sealer, error) {
	if config.KeyFile == "" && len(config.Attributes)+len(config.Readers) == 0 {
		return nil, nil
	}
	if config.KeyFile == "" || len(config.Attributes) == 0 {
		return nil, errors.New("sensitive needs both key_file and attributes")
	}
	text, err := os.ReadFile(config.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("sensitive.key_file: %w", err)
	}
	s := &Sealer{attributes: config.Attributes, readers: map[caller.Key]bool{}}
	if s.keys, err = sealed.ParseKeyring(string(text)); err != nil {
		return nil, fmt.Errorf("sensitive.key_file: %s: %w", config.KeyFile, err)
	}
	for _, name := range config.Readers {
		if name == "" {
			return nil, errors.New("sensitive.readers: a name is empty")
		}
		s.readers[caller.KeyOf(name)] = true
	}
	return s, nil
}

func (s *Sealer) covers(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.ContainsFunc(s.attributes, func(sensitive string) bool { return strings.EqualFold(sensitive, name) })
}

// Seal encrypts the values that a request stores. One that is sealed already
// stays as it is, since front ends hold the same keys.
func (s *Sealer) Seal(r *dsml.Request) error {
	if s == nil {
		return nil
	}
	if name := s.exposed(r); name != "" {
		return fmt.Errorf("%s is stored encrypted, so its clear value cannot be matched, deleted by value or part of a DN", name)
	}
	switch op := r.Op.(type) {
	case *ldapwire.AddRequest:
		for _, a := range op.Attributes {
			s.sealValues(a)
		}
	case *ldapwire.ModifyRequest:
		for _, c := range op.Changes {
			s.sealValues(c.Attribute)
		}
	}
	return nil
}

func (s *Sealer) sealValues(a ldapwire.Attribute) {
	if !s.covers(a.Type) {
		return
	}
	for i, value := range a.Values {
		if !sealed.IsSealed(value) {
			a.Values[i] = s.keys.Seal(value)
		}
	}
}
