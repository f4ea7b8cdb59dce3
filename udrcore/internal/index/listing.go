package index

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// SameSettings is the advice to whoever brings a store another configuration
// than its server's.
const SameSettings = "give the server's own --config, --schema and --demo; if you have changed them, start the server once with --prune first"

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
	text, err := r.Meta(CatalogRecord)
	var recorded record
	if text != "" && json.Unmarshal([]byte(text), &recorded) != nil {
		return nil, fmt.Errorf("the store's record %q is damaged", CatalogRecord)
	}
	all := []Listing{{Name: aliasesByParent, Complete: true}, {Name: aliasesByTarget, Complete: true}}
	for i, d := range recorded.definitions() {
		if slices.Contains(recorded.Dropping, d.name()) {
			continue
		}
		ready := i < len(recorded.Ready)
		at := slices.IndexFunc(all, func(l Listing) bool { return l.Name == d.name() })
		if at < 0 {
			at, all = len(all), append(all, Listing{Name: d.name(), Complete: ready})
		}
		all[at].Unique = all[at].Unique || d.Unique && ready
	}
	return all, err
}

// CheckMeant refuses if the store has indexes and none of them is wanted. The
// configuration has probably been left out then, with all else that it says.
func (c *Catalog) CheckMeant(wanted []Definition) error {
	all := c.record.definitions()
	if len(all) == 0 || slices.ContainsFunc(all, func(d Definition) bool { return slices.ContainsFunc(wanted, d.sameName) }) {
		return nil
	}
	return fmt.Errorf("the store has an index of %s that the configuration lacks: %s", all[0].Attribute, SameSettings)
}

// IsReady reports whether d is complete and, if it is unique, has been found to be so.
func (c *Catalog) IsReady(d Definition) bool { return slices.ContainsFunc(c.record.Ready, d.impliedBy) }

// Has reports whether d is ready or being built.
func (c *Catalog) Has(d Definition) bool {
	return slices.ContainsFunc(c.record.definitions(), d.impliedBy)
}

// CheckSchema refuses if the schema would give other terms than an index was built with.
func (c *Catalog) CheckSchema() error {
	if len(c.foreign) > 0 {
		return fmt.Errorf("the store has an index of %s, which the schema lacks, or defines otherwise: %s", c.foreign[0].Attribute, SameSettings)
	}
	return nil
}
