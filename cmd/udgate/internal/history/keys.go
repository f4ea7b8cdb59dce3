package history

import (
	"cmp"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/rotate"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/sealed"
)

// noteRenewals maps each value that a key rotation has replaced to its newest form. It takes
// the changes from the newest.
func noteRenewals(renewed map[string]string, c historyentry.Change) {
	if c.CorrelationID != rotate.CorrelationID || c.Operation != historyentry.Modify {
		return
	}
	for _, a := range c.Before {
		after := ldapattr.Values(c.After, a.Type)
		if len(a.Values) != 1 || len(after) != 1 { // nothing says which of several has become which
			continue
		}
		from, wasSealed := sealed.KeyID(a.Values[0])
		if to, isSealed := sealed.KeyID(after[0]); wasSealed && isSealed && from != to {
			renewed[a.Values[0]] = cmp.Or(renewed[after[0]], after[0])
		}
	}
}

// useRenewals gives r.then the values that rotations have made of its own, and reports whether
// there are any. Only a correlation ID says that they are the same, so this is a last resort.
func (r *rewinding) useRenewals() (found bool) {
	for i := range r.then.Entries {
		e := &r.then.Entries[i]
		for _, a := range e.Attributes {
			if newest, ok := r.renewed[a.Values[0]]; ok && len(a.Values) == 1 {
				e.Attributes, found = subscriber.WithValues(e.Attributes, a.Type, []string{newest}), true
			}
		}
	}
	return found
}

// olderKeys returns the IDs of the keys, apart from the newest, that the gateway needs for these changes.
func (h *History) olderKeys(changes []historyentry.Change) (ids []string) {
	for _, c := range changes {
		for _, a := range c.After {
			for _, value := range a.Values {
				if id, ok := sealed.KeyID(value); ok && id != h.Session.Key && h.Session.Encrypts(a.Type) {
					ids = append(ids, id)
				}
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

// lacksKey reports whether the gateway has refused a value that it cannot decrypt.
func lacksKey(err error) bool {
	return client.IsRefusal(err) && strings.Contains(err.Error(), "could not be decrypted")
}
