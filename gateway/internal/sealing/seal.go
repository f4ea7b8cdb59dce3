package gateway

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// A sealer keeps the clear values of sensitive attributes off Ud (TS 29.335 §8).
// A nil sealer does nothing.
type sealer struct {
	keys       *sealed.Keyring
	attributes []string
	readers    map[string]bool
}

func newSealer(config Sensitive) (*sealer, error) {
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
	s := &sealer{attributes: config.Attributes, readers: map[string]bool{}}
	if s.keys, err = sealed.ParseKeyring(string(text)); err != nil {
		return nil, fmt.Errorf("sensitive.key_file: %s: %w", config.KeyFile, err)
	}
	for _, name := range config.Readers {
		if name == "" {
			return nil, errors.New("sensitive.readers: a name is empty")
		}
		s.readers[nameKey(name)] = true
	}
	return s, nil
}

func (s *sealer) covers(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.ContainsFunc(s.attributes, func(sensitive string) bool { return strings.EqualFold(sensitive, name) })
}

// seal encrypts the values that a request stores. One that is sealed already
// stays as it is, since front ends hold the same keys.
func (s *sealer) seal(r *dsml.Request) error {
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

func (s *sealer) sealValues(a ldapwire.Attribute) {
	if !s.covers(a.Type) {
		return
	}
	for i, value := range a.Values {
		if !sealed.IsSealed(value) {
			a.Values[i] = s.keys.Seal(value)
		}
	}
}

// open decrypts the values in an entry, and in read controls (RFC 4527), if the
// caller is listed as a reader.
func (s *sealer) open(caller string, m *ldapwire.Message) error {
	if s == nil || !s.readers[caller] {
		return nil
	}
	if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
		return s.openEntry(entry)
	}
	var errs []error
	for i, c := range m.Controls {
		if c.Type != ldapext.OIDPreRead && c.Type != ldapext.OIDPostRead {
			continue
		}
		entry, err := ldapext.DecodeEntry(c.Value)
		if err == nil {
			err = s.openEntry(entry)
			m.Controls[i].Value = ldapext.EncodeEntry(entry)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

func (s *sealer) openEntry(entry *ldapwire.SearchResultEntry) error {
	for _, a := range entry.Attributes {
		if !s.covers(a.Type) {
			continue
		}
		for i, value := range a.Values {
			if !sealed.IsSealed(value) {
				continue // stored before the attribute was made sensitive
			}
			plain, err := s.keys.Open(value)
			if err != nil {
				return fmt.Errorf("%s of %q: %w", a.Type, entry.DN, err)
			}
			a.Values[i] = plain
		}
	}
	return nil
}
