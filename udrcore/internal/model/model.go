package model

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// RecordName is that of the meta record.
const RecordName = "model"

// record is the stored form of a model.
type record struct {
	Definitions []string `json:"definitions"`
	// FormerLineage has, by the OID of a class, those that were once in its lineage.
	// A core that still has the old lineage needs the index to list them.
	FormerLineage map[string][]string `json:"former_lineage,omitempty"`
	// Retired are definitions that an operator has given up, and entries still use.
	Retired []Name `json:"retired,omitempty"`
	// Undefined are names that entries may have, and that no definition explains.
	Undefined []Name `json:"undefined,omitempty"`
	// Encrypted are the OIDs of the attribute types that take only encrypted values.
	Encrypted []string `json:"encrypted,omitempty"`
}

// A Model is a store's schema, as one core sees it. It is read-only.
type Model struct {
	// Schema has the store's definitions. With no record it is the core's own.
	Schema *schema.Schema
	// Digest tells one record from another, and is empty if there is none.
	Digest string
	// Lacking are the names that the store knows and this core does not.
	Lacking []Name
	// Conflict, unless it is nil, is why this core must not write to the store.
	Conflict error

	own     *schema.Schema
	record  record
	text    string
	lineage map[*schema.ObjectClass][]string
}

// Read returns the model of a store, for a core with the schema own.
func Read(r store.Reader, own *schema.Schema) (*Model, error) {
	text, err := r.Meta(RecordName)
	if err != nil {
		return nil, err
	}
	var recorded record
	if text != "" && json.Unmarshal([]byte(text), &recorded) != nil {
		return nil, fmt.Errorf("the store's record %q is damaged", RecordName)
	}
	return newModel(own, recorded, text)
}

func newModel(own *schema.Schema, recorded record, text string) (_ *Model, err error) {
	m := &Model{Schema: own, own: own, record: recorded, text: text, lineage: map[*schema.ObjectClass][]string{}}
	if text != "" {
		m.Digest = fmt.Sprintf("%.12x", sha256.Sum256([]byte(text)))
	}
	if text != "" && !slices.Equal(recorded.Definitions, own.Definitions()) {
		if m.Schema, err = schema.Combine(recorded.Definitions); err != nil {
			return nil, err
		}
	}
	for _, class := range m.Schema.Classes() {
		m.lineage[class] = sortedSet(lineageOf(class), recorded.FormerLineage[class.OID])
	}
	m.Lacking = slices.DeleteFunc(sortedSet(Added(m.Schema), recorded.Undefined), func(n Name) bool { return n.In(own) })
	m.Conflict = cmp.Or(m.Clash(), m.unrecorded())
	return m, nil
}

// Clash returns an error if this core would store or name entries otherwise than
// the store's schema does.
func (m *Model) Clash() error {
	for _, s := range Signatures(m.own) {
		if clash := s.Clash(m.Schema); clash != "" {
			return fmt.Errorf("this core's schema is not the store's: here %s; restart it with the schema of the other cores", clash)
		}
	}
	return nil
}

func (m *Model) unrecorded() error {
	for _, n := range Added(m.own) {
		if !n.In(m.Schema) {
			return fmt.Errorf("the store has not recorded the %s of this core's schema: restart this core", n)
		}
	}
	return nil
}

func lineageOf(class *schema.ObjectClass) (oids []string) {
	for _, ancestor := range class.Lineage {
		oids = append(oids, ancestor.OID)
	}
	return oids
}

func sortedSet[T cmp.Ordered](lists ...[]T) []T {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// Lineage returns the OIDs of a class and of all that any core takes for its
// superclasses (RFC 4512 §2.4.1). The list must not be changed.
func (m *Model) Lineage(class string) []string { return m.lineage[m.Schema.Class(class)] }

// IsRetired reports whether an operator has given up the definition of n.
func (m *Model) IsRetired(n Name) bool { return slices.Contains(m.record.Retired, n) }

// IsUndefined reports whether entries may have n, though the store has no definition of it.
func (m *Model) IsUndefined(n Name) bool { return slices.Contains(m.record.Undefined, n) }

// HasEncrypted reports whether [Model.IsEncrypted] is true of any type.
func (m *Model) HasEncrypted() bool { return len(m.record.Encrypted) > 0 }

// IsEncrypted reports whether the store takes only encrypted values of t, which may
// be of any core's schema.
func (m *Model) IsEncrypted(t *schema.AttributeType) bool {
	if len(m.record.Encrypted) == 0 {
		return false
	}
	for t = cmp.Or(m.Schema.Attribute(t.OID), t); t != nil; t = t.Superior {
		if slices.Contains(m.record.Encrypted, t.OID) {
			return true
		}
	}
	return false
}

// EncryptedBeyond returns the names of the encrypted attribute types whose OIDs are not listed.
func (m *Model) EncryptedBeyond(oids []string) (names []string) {
	for _, oid := range m.record.Encrypted {
		if t := m.Schema.Attribute(oid); t != nil && !slices.Contains(oids, oid) {
			names = append(names, t.Name)
		}
	}
	return names
}

// Save makes m the model of a store.
func (m *Model) Save(w store.Writer) error { return w.SetMeta(RecordName, m.text) }
