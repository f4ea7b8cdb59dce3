package sealing

import (
	"slices"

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

// An Omission is an attribute that has been removed from an entry, since one of its
// values does not open.
type Omission struct {
	DN, Attribute string
	Err           error
}

// Open decrypts the values in an entry, and in read controls (RFC 4527).
func (o Opener) Open(m *ldapwire.Message) (omitted []Omission) {
	s := o.sealer
	if s == nil {
		return nil
	}
	if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
		return s.openEntry(entry)
	}
	for i, c := range m.Controls {
		if c.Type != ldapext.OIDPreRead && c.Type != ldapext.OIDPostRead {
			continue
		}
		if entry, err := ldapext.DecodeEntry(c.Value); err == nil { // any other goes on as it came
			omitted = append(omitted, s.openEntry(entry)...)
			m.Controls[i].Value = ldapext.EncodeEntry(entry)
		}
	}
	return omitted
}

func (s *Sealer) openEntry(entry *ldapwire.SearchResultEntry) (omitted []Omission) {
	entry.Attributes = slices.DeleteFunc(entry.Attributes, func(a ldapwire.Attribute) bool {
		err := s.openValues(a)
		if err != nil {
			omitted = append(omitted, Omission{DN: entry.DN, Attribute: a.Type, Err: err})
		}
		return err != nil
	})
	return omitted
}

func (s *Sealer) openValues(a ldapwire.Attribute) (err error) {
	if !s.covers(a.Type) {
		return nil
	}
	for i, value := range a.Values {
		if !sealed.IsMarked(value) {
			continue // stored before the attribute was made sensitive
		}
		if a.Values[i], err = s.keys.Open(value); err != nil {
			return err
		}
	}
	return nil
}
