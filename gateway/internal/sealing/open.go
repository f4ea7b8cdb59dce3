package sealing

import (
	"errors"
	"fmt"

	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// An Opener decrypts results for one caller. The zero Opener, which a caller
// gets that is not listed as a reader, leaves them as they are.
type Opener struct {
	sealer *Sealer
}

// OpenerFor returns a caller's Opener.
func (s *Sealer) OpenerFor(key caller.Key) Opener {
	if s == nil || !s.readers[key] {
		return Opener{}
	}
	return Opener{s}
}

// Open decrypts the values in an entry, and in read controls (RFC 4527).
func (o Opener) Open(m *ldapwire.Message) error {
	s := o.sealer
	if s == nil {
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

func (s *Sealer) openEntry(entry *ldapwire.SearchResultEntry) error {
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
