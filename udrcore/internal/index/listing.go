package index

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// CatalogRecord names the meta record that lists a store's indexes.
const CatalogRecord = catalogRecord

// SameSettings is the advice to whoever brings a store another configuration
// than its server's.
const SameSettings = "give the server's own --config, --schema and --demo; if you have changed them, start the server once first"

// Listing is one index of a store.
type Listing struct {
	Name   string
	Unique bool
	// Complete is false while the index is being built.
	Complete bool
}

// Postings selects all that the index holds.
func (l Listing) Postings() store.Query { return startingWith(l.Name, "") }

// List returns every index that r has, once. It needs no schema.
func List(r store.Reader) ([]Listing, error) {
	text, err := r.Meta(catalogRecord)
	var recorded record
	if text != "" && json.Unmarshal([]byte(text), &recorded) != nil {
		return nil, fmt.Errorf("the store's record %q is damaged", catalogRecord)
	}
	all := []Listing{{Name: aliasesByParent, Complete: true}, {Name: aliasesByTarget, Complete: true}}
	for i, d := range recorded.definitions() {
		ready := i < len(recorded.Ready)
		at := slices.IndexFunc(all, func(l Listing) bool { return l.Name == d.name() })
		if at < 0 {
			at, all = len(all), append(all, Listing{Name: d.name(), Complete: ready})
		}
		all[at].Unique = all[at].Unique || d.Unique && ready
	}
	return all, err
}

func (r record) definitions() []Definition { return slices.Concat(r.Ready, r.Building) }

// CheckKept refuses if [Catalogs.Reconcile] could drop one of the indexes.
func (c *Catalog) CheckKept(wanted []Definition) error {
	for _, d := range c.record.definitions() {
		if !slices.ContainsFunc(wanted, d.impliedBy) {
			return fmt.Errorf("the store has an index of %s that the configuration lacks, or defines otherwise: %s", d.Attribute, SameSettings)
		}
	}
	return nil
}

// CheckSchema refuses if the schema would give other terms than an index was built with.
func (c *Catalog) CheckSchema() error {
	if len(c.foreign) > 0 {
		return fmt.Errorf("the store has an index of %s, which the schema lacks, or defines otherwise: %s", c.foreign[0].Attribute, SameSettings)
	}
	return nil
}
