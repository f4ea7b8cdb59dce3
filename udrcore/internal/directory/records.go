package directory

import (
	"errors"
	"fmt"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// restoringRecord is there from the first commit of a restore until its last.
const restoringRecord = "restoring"

var errHalfRestored = errors.New("the store holds part of a backup, from a restore that is still running or did not finish: " +
	"if none is running, delete the store and restore again")

// EachRecord calls fn with every meta record that the directory cannot work out
// again. A backup holds these and no others.
func EachRecord(r store.Reader, fn func(name, value string) error) error {
	visit := func(name string) (string, error) {
		value, err := r.Meta(name)
		if value == "" {
			return "", err
		}
		return value, fn(name, value)
	}
	for _, name := range []string{suffixRecord, identityRecord, classesRecord, model.RecordName, index.CatalogRecord, history.RecordName} {
		if _, err := visit(name); err != nil {
			return err
		}
	}
	key, err := visit(lastSeededRecord)
	for key != "" && key != firstSeeded && err == nil {
		key, err = visit(seededRecord + key)
	}
	return err
}

// CheckWhole refuses a store that holds no directory, or part of one.
func CheckWhole(r store.Reader) error {
	if err := checkNotRestoring(r); err != nil {
		return err
	}
	suffix, err := r.Meta(suffixRecord)
	if suffix == "" && err == nil {
		return errors.New("the store holds no directory")
	}
	return err
}

func checkNotRestoring(r store.Reader) error {
	mark, err := r.Meta(restoringRecord)
	if mark != "" {
		return errHalfRestored
	}
	return err
}

// BeginRestore claims an empty store. Nothing serves it until [EndRestore].
func BeginRestore(w store.Writer) error {
	if err := checkNotRestoring(w); err != nil {
		return err
	}
	// Whoever writes to a store records the suffix first.
	suffix, err := w.Meta(suffixRecord)
	if err != nil {
		return err
	}
	if suffix != "" {
		return fmt.Errorf("the store is not empty, it holds %s: restore into a new data folder or database", suffix)
	}
	return w.SetMeta(restoringRecord, "1")
}

// EndRestore declares the store whole.
func EndRestore(w store.Writer) error { return w.SetMeta(restoringRecord, "") }

// Recorded is what a store says of its own directory, for checking its entries.
type Recorded struct {
	Suffix  schema.DN
	Catalog *index.Catalog
	// Settled is false while a start has yet to work out every entry's subscriber.
	Settled bool

	from store.Reader
}

// ReadRecorded takes the schema of the configuration. That must be the server's own
// only for a store which has recorded none.
func ReadRecorded(r store.Reader, s *schema.Schema) (*Recorded, error) {
	catalog, err := (&index.Catalogs{Schema: s}).Read(r)
	if err != nil {
		return nil, err
	}
	if err := catalog.CheckSchema(); err != nil {
		return nil, err
	}
	recorded := &Recorded{Catalog: catalog, from: r}
	suffix, err := r.Meta(suffixRecord)
	if err != nil {
		return nil, err
	}
	if recorded.Suffix, err = catalog.Model.Schema.ParseDN(suffix); err != nil {
		return nil, fmt.Errorf("the store's suffix %s does not suit the schema: %w", suffix, err)
	}
	classes, err := readClasses(r)
	for _, oid := range classes.oids {
		if catalog.Model.Digest == "" && s.Class(oid) == nil {
			return nil, fmt.Errorf("the schema lacks the store's subscriber class %s: %s", oid, index.SameSettings)
		}
	}
	recorded.Settled = classes.settled
	return recorded, err
}

// SubscriberOf returns the key of the subscriber that e should belong to.
func (r *Recorded) SubscriberOf(e, parent *store.Entry) (string, error) {
	return (&commit{reading: reading{from: r.from}, catalog: r.Catalog}).subscriberOf(e, parent)
}

// CheckMeant refuses a configuration that has been left out, or is another store's.
func (d *Directory) CheckMeant(r store.Reader) error {
	catalog, err := d.catalogs.Read(r)
	if err != nil {
		return err
	}
	return catalog.CheckMeant(d.Indexes)
}
