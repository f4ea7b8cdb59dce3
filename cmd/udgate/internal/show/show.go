// Package show puts entries in the forms in which people and scripts get them: LDIF and
// JSON. No key is in either.
package show

import (
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// A Rule says which values are left out.
type Rule struct {
	// IsKey reports whether an attribute holds keys.
	IsKey func(attribute string) bool
	// KeepEncrypted shows a key if it is encrypted.
	KeepEncrypted bool
	// MayBeDecrypted means that a clear key tells nothing of how it is stored.
	MayBeDecrypted bool
}

// An Entry is one that is fit to be shown.
type Entry struct {
	DN string `json:"dn"`
	// Attributes has those whose values are all text, and Base64 the others.
	Attributes map[string][]string `json:"attributes"`
	Base64     map[string][]string `json:"base64,omitempty"`
	// Withheld says of each attribute that is left out how it is stored.
	Withheld map[string]string `json:"withheld,omitempty"`
	// Order has the names in all three, as the server gave them.
	Order []string `json:"-"`

	shown []ldapwire.Attribute
}

// Apply returns an entry without its keys.
func (r Rule) Apply(e client.Entry) Entry {
	out := Entry{DN: e.DN, Attributes: map[string][]string{}, Base64: map[string][]string{}, Withheld: map[string]string{}}
	for _, a := range e.Attributes {
		out.Order = append(out.Order, a.Type)
		isClear := func(value string) bool { return !sealed.IsSealed(value) }
		switch {
		case r.IsKey(a.Type) && slices.ContainsFunc(a.Values, isClear), !r.KeepEncrypted && slices.ContainsFunc(a.Values, sealed.IsSealed):
			out.Withheld[a.Type] = r.State(a.Values)
			continue
		case slices.ContainsFunc(a.Values, func(value string) bool { return !utf8.ValidString(value) }):
			for _, value := range a.Values {
				out.Base64[a.Type] = append(out.Base64[a.Type], base64.StdEncoding.EncodeToString([]byte(value)))
			}
		default:
			out.Attributes[a.Type] = append([]string{}, a.Values...)
		}
		out.shown = append(out.shown, a)
	}
	return out
}

// All is Apply for each entry.
func (r Rule) All(entries []client.Entry) []Entry {
	all := []Entry{}
	for _, e := range entries {
		all = append(all, r.Apply(e))
	}
	return all
}

// State says how a key is stored, without showing it.
func (r Rule) State(values []string) string {
	state := "not set"
	for _, value := range values {
		id, ok := sealed.KeyID(value)
		if !ok && r.MayBeDecrypted {
			return "set"
		} else if !ok {
			return "set, not encrypted"
		}
		state = "set, encrypted under " + id
	}
	return state
}

// WriteLDIF writes the entry, with a comment for each attribute that is left out.
func (e Entry) WriteLDIF(w io.Writer) error {
	for _, name := range e.Order {
		if state, ok := e.Withheld[name]; ok {
			if _, err := fmt.Fprintf(w, "# %s is not shown: %s\n", client.OneLine(name), state); err != nil {
				return err
			}
		}
	}
	return ldif.NewWriter(w).WriteEntry(e.DN, e.shown)
}
