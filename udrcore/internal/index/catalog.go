package index

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// CatalogRecord names the meta record that lists a store's indexes.
const CatalogRecord = "indexes"

// record is the stored form of the catalog.
type record struct {
	Ready []Definition `json:"ready"`
	// Building are kept up by every commit, but not yet complete. Round counts how
	// often their build has had to start afresh.
	Building []Definition `json:"building,omitempty"`
	Round    int          `json:"round,omitempty"`
	// Dropping names those that nobody keeps up, and that still have postings. One
	// that is also in Building starts when they are gone.
	Dropping []string `json:"dropping,omitempty"`
	// Model is the digest of the store's, so that one read tells whether either has changed.
	Model string `json:"model,omitempty"`
}

func (r record) definitions() []Definition { return slices.Concat(r.Ready, r.Building) }

func (r record) encode() string {
	text, _ := json.Marshal(r) // it has only strings, numbers and booleans
	return string(text)
}

// Catalog is the indexes of one state of the store. It is read-only.
type Catalog struct {
	// Model is what their terms are worked out by.
	Model *model.Model

	text    string
	record  record
	indexes []index
	// foreign are those that were built by definitions which the store has not
	// recorded, so that no terms can be worked out for them.
	foreign []Definition
}

// index is a Definition resolved against the store's schema.
type index struct {
	Definition
	name  string
	of    *schema.AttributeType
	ready bool
	// serves is the type in this core's schema whose filters it can answer, or nil.
	serves *schema.AttributeType
}

// Catalogs reads catalogs from stores. It is safe for concurrent use.
type Catalogs struct {
	// Schema is this core's own.
	Schema *schema.Schema
	last   atomic.Pointer[Catalog] // saves parsing the same text again
}

// Last returns the catalog that was read last, which may be out of date, or nil.
func (cs *Catalogs) Last() *Catalog { return cs.last.Load() }

// Read returns the catalog that r holds.
func (cs *Catalogs) Read(r store.Reader) (*Catalog, error) {
	text, err := r.Meta(CatalogRecord)
	if err != nil {
		return nil, err
	}
	last := cs.last.Load()
	if last != nil && last.text == text {
		return last, nil
	}
	var recorded record
	if text != "" && json.Unmarshal([]byte(text), &recorded) != nil {
		return nil, fmt.Errorf("the store's record %q is damaged", CatalogRecord)
	}
	var m *model.Model
	if last != nil && last.Model.Digest == recorded.Model {
		m = last.Model
	} else if m, err = model.Read(r, cs.Schema); err != nil {
		return nil, err
	}
	c := cs.resolve(recorded, m)
	c.text = text
	if m.Digest == recorded.Model { // or else an update has read the two across a commit, and will run again
		cs.last.Store(c)
	}
	return c, nil
}

func (cs *Catalogs) resolve(recorded record, m *model.Model) *Catalog {
	c := &Catalog{Model: m, record: recorded}
	for i, d := range recorded.definitions() {
		stored, err := d.in(m.Schema)
		switch {
		case slices.Contains(recorded.Dropping, d.name()):
		case err != nil || !stored.sameBasis(d):
			c.foreign = append(c.foreign, d)
		default:
			x := index{Definition: d, name: d.name(), of: m.Schema.Attribute(d.Attribute), ready: i < len(recorded.Ready)}
			if own, err := d.in(cs.Schema); err == nil && len(own.basisBeyond(d)) == 0 {
				x.serves = cs.Schema.Attribute(d.Attribute)
			}
			c.indexes = append(c.indexes, x)
		}
	}
	return c
}
