package directory

import (
	"errors"
	"fmt"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/index"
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
	for _, name := range []string{suffixRecord, classesRecord, index.CatalogRecord} {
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

// Recorded returns a directory, for reading only, with the suffix and the
// subscriber classes that r records. settled is false while a start has yet to
// work out every entry's subscriber.
func Recorded(r store.Reader, s *schema.Schema) (d *Directory, settled bool, err error) {
	suffix, err := r.Meta(suffixRecord)
	if err != nil {
		return nil, false, err
	}
	config := Config{Schema: s}
	if config.Suffix, err = s.ParseDN(suffix); err != nil {
		return nil, false, fmt.Errorf("the store's suffix %s does not suit the schema: %w", suffix, err)
	}
	classes, err := r.Meta(classesRecord)
	classes, unsettled := strings.CutSuffix(classes, halfDone)
	for _, oid := range strings.Fields(strings.Trim(classes, "()")) {
		class := s.Class(oid)
		if class == nil {
			return nil, false, fmt.Errorf("the schema lacks the store's subscriber class %s: %s", oid, index.SameSettings)
		}
		config.SubscriberClasses = append(config.SubscriberClasses, class)
	}
	return New(config), classes != "" && !unsettled, err
}

// SubscriberOf returns the key of the subscriber that e should belong to.
func (d *Directory) SubscriberOf(r store.Reader, e, parent *store.Entry) (string, error) {
	return (&commit{reading: reading{Directory: d, from: r}}).subscriberOf(e, parent)
}

// CheckAgrees refuses if [Directory.Reconcile] would undo anything that an
// earlier configuration has made of the store.
func (d *Directory) CheckAgrees(r store.Reader) error {
	catalog, err := d.catalogs.Read(r)
	if err != nil {
		return err
	}
	if err := catalog.CheckKept(d.Indexes); err != nil {
		return err
	}
	recorded, err := r.Meta(classesRecord)
	if recorded = strings.TrimSuffix(recorded, halfDone); recorded != "" && recorded != d.classes() {
		return fmt.Errorf("the store's subscriber classes are %s, and those configured are %s: %s", recorded, d.classes(), index.SameSettings)
	}
	return err
}
