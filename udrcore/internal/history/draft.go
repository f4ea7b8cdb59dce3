package history

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxFormerValue is the longest value that an entry can be found by once it has lost it.
const maxFormerValue = 256

// A Draft gathers the writes of an update or transaction. It leaves out the states that
// nobody outside the commit could have seen, and joins the two halves of a rename.
type Draft struct {
	changes []Change
	latest  map[string]int // where each UUID is in changes
}

// Note adds a write that replaces before with after. Either may be nil.
func (d *Draft) Note(before, after *store.Entry) {
	if before != nil && after != nil && UUID(before) != UUID(after) { // an import has replaced the suffix entry
		d.Note(before, nil)
		d.Note(nil, after)
		return
	}
	c := Change{States: [...]*store.Entry{before, after}}
	uuid := c.UUID()
	// An import may have given two entries one UUID, so the keys must fit too.
	if i, seen := d.latest[uuid]; seen && keyOf(d.changes[i].States[After]) == keyOf(before) {
		d.changes[i].States[After] = after
		return
	}
	if d.latest == nil {
		d.latest = map[string]int{}
	}
	d.latest[uuid], d.changes = len(d.changes), append(d.changes, c)
}

func keyOf(e *store.Entry) string {
	if e == nil {
		return ""
	}
	return e.Key
}

// Write adds the record of the draft to the commit, unless it is empty, and starts afresh.
func (d *Draft) Write(w store.Writer, catalog *index.Catalog, origin Origin) error {
	r := &Record{Origin: origin, Changes: slices.DeleteFunc(d.changes, func(c Change) bool { return c.States == [2]*store.Entry{} })}
	if *d = (Draft{}); len(r.Changes) == 0 {
		return nil
	}
	// The order of keys puts a parent before its children.
	slices.SortStableFunc(r.Changes, func(a, b Change) int {
		return cmp.Compare(cmp.Or(a.States[After], a.States[Before]).Key, cmp.Or(b.States[After], b.States[Before]).Key)
	})
	if err := r.addRoots(w); err != nil {
		return err
	}
	r.withholdClearValues(catalog.Model)
	for i, c := range r.Changes {
		if r.Subscriber(Before, c) != r.Subscriber(After, c) {
			c.States[After] = nil // its subscriber has lost all of it
		}
		r.Changes[i].FormerValues = formerValues(catalog, c)
	}
	return w.AddChange(&store.Change{Topics: r.Topics(catalog.Model.Schema), Record: r.encode()})
}

// addRoots reads the root entries that the commit has left as they were.
func (r *Record) addRoots(from store.Reader) error {
	known := map[string]bool{"": true}
	for _, c := range r.Changes {
		for _, state := range c.States {
			if IsRoot(state) {
				known[state.Key] = true
			}
		}
	}
	for _, c := range r.Changes {
		for _, state := range c.States {
			if state == nil || known[state.Subscriber] {
				continue
			}
			root, err := from.Get(state.Subscriber)
			if err != nil {
				return err
			}
			if known[state.Subscriber] = true; root != nil {
				r.Roots = append(r.Roots, root)
			}
		}
	}
	return nil
}

func formerValues(catalog *index.Catalog, c Change) (rdns []string) {
	before, after := c.States[Before], cmp.Or(c.States[After], &store.Entry{})
	if before == nil {
		return nil
	}
	for _, a := range before.Attributes {
		kept := after.Values(a.Type)
		if a.Type == "objectClass" || slices.Equal(a.Values, kept) {
			continue
		}
		description, err := catalog.Model.Schema.Describe(a.Type)
		if err != nil || description.Type.Operational || !catalog.HasEquality(description.Type) || catalog.Model.IsEncrypted(description.Type) {
			continue
		}
		kept = slices.Sorted(slices.Values(kept))
		for _, value := range a.Values {
			if _, isKept := slices.BinarySearch(kept, value); !isKept && len(value) <= maxFormerValue && value != withheld {
				rdns = append(rdns, schema.AVA{Type: description.Type, Value: value}.String())
			}
		}
	}
	return rdns
}
