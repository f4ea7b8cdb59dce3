package history

import (
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// withheld stands in for the clear values of an encrypted attribute. They may be stored
// from before it was encrypted, and must not outlive that in the history.
const withheld = "{AES256GCM}"

func (r *Record) withholdClearValues(stored *model.Model) {
	for i, c := range r.Changes {
		r.Changes[i].States = [...]*store.Entry{
			withoutClearValues(stored, c.States[Before], c.States[After]), withoutClearValues(stored, c.States[After], nil),
		}
	}
	for i, root := range r.Roots {
		r.Roots[i] = withoutClearValues(stored, root, nil)
	}
}

// withoutClearValues also takes an attribute for encrypted if the entry's next state has
// it so, since a gateway may encrypt what the core has no rule for.
func withoutClearValues(stored *model.Model, e, next *store.Entry) *store.Entry {
	if e == nil {
		return nil
	}
	shown := e
	for i, a := range e.Attributes {
		encrypted := isEncrypted(stored, a.Type) || next != nil && slices.ContainsFunc(next.Values(a.Type), sealed.IsMarked)
		if !encrypted || !slices.ContainsFunc(a.Values, isClear) {
			continue
		}
		if shown == e {
			shown = new(*e)
			shown.Attributes = slices.Clone(e.Attributes)
		}
		shown.Attributes[i].Values = append(slices.DeleteFunc(slices.Clone(a.Values), isClear), withheld)
	}
	return shown
}

func isClear(value string) bool { return !sealed.IsMarked(value) }

func isEncrypted(stored *model.Model, name string) bool {
	if !stored.HasEncrypted() {
		return false
	}
	description, err := stored.Schema.Describe(name)
	return err == nil && stored.IsEncrypted(description.Type)
}

// Disclosable returns the values of a recorded attribute that may be shown, and whether
// those are all. The attribute may have become an encrypted one since it was recorded.
func Disclosable(stored *model.Model, a ldapwire.Attribute) (values []string, whole bool) {
	encrypted := isEncrypted(stored, a.Type)
	values = slices.DeleteFunc(slices.Clone(a.Values), func(value string) bool { return value == withheld || encrypted && isClear(value) })
	return values, len(values) == len(a.Values)
}
