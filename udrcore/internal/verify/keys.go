package verify

import (
	"maps"
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxKeyIDs bounds the IDs that are counted apart, since a client can write any.
const maxKeyIDs = 1000

// Keys is what the gateways' configuration says about encryption.
type Keys struct {
	// Attributes are the names of the sensitive attribute types.
	Attributes []string
	// IDs are those in the key file.
	IDs []string
	// Unread says why the key file could not be read.
	Unread string
}

// keyUse counts the values that are encrypted under one key ID.
type keyUse struct {
	values int64
	// former counts those that only the history has.
	former int64
	// unreadable counts those of sensitive attributes, if the key file lacks the ID.
	unreadable int64
	example    string // the DN of the first entry that has an unreadable one
}

func (c *checker) prepareKeys() {
	c.keyUses = map[string]*keyUse{}
	for _, id := range c.rules.Keys.IDs {
		c.keyUses[id] = &keyUse{} // a count of 0 says that the key can go
	}
	if c.rules.Keys.Unread != "" {
		c.warn("the IDs of the keys were not checked: %s", c.rules.Keys.Unread)
	}
	for _, name := range c.rules.Keys.Attributes {
		if t := c.rules.Schema.Attribute(name); t != nil {
			c.sensitive = append(c.sensitive, t)
		} else {
			c.warn("gateway.sensitive.attributes: the schema has no attribute type %q", name)
		}
	}
}

// encryptedValues counts the encrypted values of an attribute, and finds those that
// should be encrypted and are not.
func (c *checker) encryptedValues(e *store.Entry, a ldapwire.Attribute) {
	description, _ := c.rules.Schema.Describe(a.Type) // one that the schema lacks has no type
	sensitive := slices.Contains(c.sensitive, description.Type)
	var wrong string
	for _, value := range a.Values {
		switch id, ok := sealed.KeyID(value); {
		case ok:
			c.countKey(id, e, a.Type, sensitive)
		case sealed.IsMarked(value):
			wrong = "an encrypted value that is damaged"
		default:
			wrong = "a value in the clear"
		}
	}
	switch {
	case wrong == "":
	case slices.ContainsFunc(c.encrypted, description.Type.Is):
		c.fault("entry %q: %s is among encrypted_attributes, and has %s", e.DN, a.Type, wrong)
	case sensitive:
		c.fault("entry %q: %s is among gateway.sensitive.attributes, and has %s", e.DN, a.Type, wrong)
	}
}

func (c *checker) countKey(id string, e *store.Entry, attribute string, sensitive bool) {
	unreadable := sensitive && c.rules.Keys.IDs != nil && !slices.Contains(c.rules.Keys.IDs, id)
	use := c.useOf(id)
	if use == nil {
		if unreadable {
			c.fault("entry %q: %s has a value under the key %q, which is not in the key file", e.DN, attribute, id)
		}
		return
	}
	use.values++
	if unreadable {
		use.unreadable++
	}
	if unreadable && use.example == "" {
		use.example = e.DN
	}
}

// useOf returns nil for a further ID once too many are counted.
func (c *checker) useOf(id string) *keyUse {
	if c.keyUses[id] == nil && len(c.keyUses) < maxKeyIDs {
		c.keyUses[id] = &keyUse{}
	}
	return c.keyUses[id]
}

func (c *checker) reportKeys() error {
	if c.expected == nil { // not all entries were read, and too low a count could cost a key that is in use
		return nil
	}
	for _, id := range slices.Sorted(maps.Keys(c.keyUses)) {
		use := c.keyUses[id]
		if use.former > 0 {
			c.say("key %q: %d %s, and %d in the history", id, use.values, valueWord(use.values), use.former)
		} else {
			c.say("key %q: %d %s", id, use.values, valueWord(use.values))
		}
		if use.unreadable > 0 {
			c.fault("the key %q is not in the key file, so %d %s cannot be read, as in %q", id, use.unreadable, valueWord(use.unreadable), use.example)
		}
	}
	if len(c.keyUses) >= maxKeyIDs {
		c.warn("only %d key IDs are counted, and there may be more", maxKeyIDs)
	}
	return nil
}

func valueWord(n int64) string {
	if n == 1 {
		return "value"
	}
	return "values"
}
