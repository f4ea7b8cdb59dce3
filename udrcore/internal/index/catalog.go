package index

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const catalogRecord = "indexes"

// Definition is one index, as the catalog records it.
type Definition struct {
	Attribute string `json:"attribute"`
	// Presence lists the entries that have the attribute. Otherwise the index
	// lists them by value, which serves equality and prefixes alike.
	Presence bool `json:"presence,omitempty"`
	Unique   bool `json:"unique,omitempty"`
	// Basis is what the terms depend on in the schema. When it changes, the
	// index is built again.
	Basis string `json:"basis"`
}

// Define returns the index of t and its subtypes that serves one kind of filter:
// "equality", "prefix" or "presence". t is nil if the schema lacks it.
func Define(t *schema.AttributeType, kind string) (Definition, error) {
	var d Definition
	switch {
	case t == nil:
		return d, errors.New("the schema has no such attribute type")
	case t.Derived():
		return d, errors.New("it is not stored, so it cannot be indexed")
	case kind == "presence":
		d = Definition{Attribute: t.Name, Presence: true, Basis: kind}
	case kind != "equality" && kind != "prefix":
		return d, fmt.Errorf("%q is not equality, prefix or presence", kind)
	case t.Equality == nil:
		return d, errors.New("it has no equality rule, so its values cannot be indexed")
	case kind == "prefix" && t.Substring == nil:
		return d, errors.New("it has no substring rule, so no filter could use a prefix")
	default:
		d = Definition{Attribute: t.Name, Basis: t.Equality.Name}
	}
	for _, subtype := range t.Subtypes {
		d.Basis += " " + subtype.Name
	}
	return d, nil
}

func (d Definition) name() string {
	if d.Presence {
		return "has:" + strings.ToLower(d.Attribute)
	}
	return "is:" + strings.ToLower(d.Attribute)
}

// record is the stored form of the catalog.
type record struct {
	Ready []Definition `json:"ready"`
	// Building are kept up by every commit, but complete only up to BuiltTo.
	Building []Definition `json:"building,omitempty"`
	BuiltTo  []byte       `json:"built_to,omitempty"`
	// Dropping names those that nobody keeps up, and that still have postings.
	Dropping []string `json:"dropping,omitempty"`
}

// Catalog is the indexes of one state of the store. It is read-only.
type Catalog struct {
	schema  *schema.Schema
	text    string
	record  record
	indexes []index
	// foreign are those of a core with another schema, whose terms this one
	// cannot work out.
	foreign []Definition
}

// index is a Definition resolved against the schema.
type index struct {
	Definition
	name  string
	of    *schema.AttributeType
	ready bool
}

// Catalogs reads catalogs from stores. It is safe for concurrent use.
type Catalogs struct {
	Schema *schema.Schema
	last   atomic.Pointer[Catalog] // saves parsing the same text again
}

// Read returns the catalog that r holds.
func (cs *Catalogs) Read(r store.Reader) (*Catalog, error) {
	text, err := r.Meta(catalogRecord)
	if err != nil {
		return nil, err
	}
	if c := cs.last.Load(); c != nil && c.text == text {
		return c, nil
	}
	c := &Catalog{schema: cs.Schema, text: text}
	if text != "" {
		if err := json.Unmarshal([]byte(text), &c.record); err != nil {
			return nil, fmt.Errorf("the store's list of indexes is damaged: %w", err)
		}
	}
	c.resolve(c.record.Ready, true)
	c.resolve(c.record.Building, false)
	cs.last.Store(c)
	return c, nil
}

func (c *Catalog) resolve(definitions []Definition, ready bool) {
	for _, d := range definitions {
		t, kind := c.schema.Attribute(d.Attribute), "equality"
		if d.Presence {
			kind = "presence"
		}
		if own, err := Define(t, kind); err == nil && own.Basis == d.Basis {
			c.indexes = append(c.indexes, index{Definition: d, name: d.name(), of: t, ready: ready})
		} else {
			c.foreign = append(c.foreign, d)
		}
	}
}

func (r record) save(w store.Writer) error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return w.SetMeta(catalogRecord, string(text))
}
