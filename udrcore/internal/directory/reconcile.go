package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// The names of the store's meta records.
const (
	suffixRecord  = "suffix"
	classesRecord = "subscriber-classes"
)

// halfDone ends the record of classes that not every entry reflects yet.
const halfDone = " in part"

// chunk is the number of entries that one commit of a long job covers.
const chunk = 500

// Reconcile brings what the store has derived from an earlier configuration in
// line with this one. It is safe to interrupt, and quick if nothing has changed.
func (d *Directory) Reconcile(ctx context.Context, log *zap.Logger) error {
	for _, check := range []func(store.Writer) error{d.claimSuffix, d.checkClasses} {
		if err := d.Store.Update(ctx, check); err != nil {
			return err
		}
	}
	if err := d.checkNaming(ctx); err != nil {
		return err
	}
	if err := d.catalogs.Reconcile(ctx, d.Store, d.Indexes, log); err != nil {
		return err
	}
	return d.reassignAll(ctx)
}

func (d *Directory) claimSuffix(w store.Writer) error {
	if err := checkNotRestoring(w); err != nil {
		return err
	}
	recorded, err := w.Meta(suffixRecord)
	if err != nil {
		return err
	}
	if recorded == "" {
		return w.SetMeta(suffixRecord, d.Suffix.String())
	}
	if dn, err := d.Schema.ParseDN(recorded); err != nil || !dn.Equal(d.Suffix) {
		return fmt.Errorf("the store holds %s, not %s: set that suffix, or use another store", recorded, d.Suffix)
	}
	return nil
}

// Claims names what other cores on the same store must leave as it is while this
// one runs. See [store.Claimed].
func (c Config) Claims() []string {
	claims := []string{c.classes()}
	for _, d := range c.Indexes {
		claims = append(claims, d.Claim())
	}
	return claims
}

// classes returns the subscriber classes as the store records them.
func (c Config) classes() string {
	var oids []string
	for _, class := range c.SubscriberClasses {
		oids = append(oids, class.OID)
	}
	slices.Sort(oids)
	return "(" + strings.Join(slices.Compact(oids), " ") + ")"
}

// checkClasses refuses to change the subscriber classes under a running core.
func (d *Directory) checkClasses(w store.Writer) error {
	recorded, err := w.Meta(classesRecord)
	if recorded = strings.TrimSuffix(recorded, halfDone); err != nil || recorded == d.classes() {
		return err
	}
	if claimed, err := store.Claimed(w, recorded); err != nil || !claimed {
		return err
	}
	return fmt.Errorf("udr.subscriber_classes: a core that is running on this store has %s, not %s: set the same, or stop all cores to change them", recorded, d.classes())
}

// reassignAll works out every entry's subscriber again if the classes have changed.
func (d *Directory) reassignAll(ctx context.Context) error {
	wanted := d.classes()
	for after := ""; ; {
		var last string
		err := d.commit(ctx, nil, func(c *commit) (err error) {
			last = ""
			if recorded, err := c.from.Meta(classesRecord); err != nil || recorded == wanted {
				return err
			}
			if err := d.checkClasses(c.to); err != nil {
				return err
			}
			if last, err = c.reassignSome(after); err != nil {
				return err
			}
			if last != "" {
				return c.to.SetMeta(classesRecord, wanted+halfDone)
			}
			return c.to.SetMeta(classesRecord, wanted)
		})
		if after = last; err != nil || last == "" {
			return err
		}
	}
}

// reassignSome returns the key of the last entry that it did, or "" at the end.
func (c *commit) reassignSome(after string) (string, error) {
	done := 0
	for listed, err := range c.from.Subtree("", after) {
		if err != nil {
			return "", err
		}
		e, err := c.from.Get(listed.Key) // an alias may have been done since the scan began
		if err == nil {
			err = c.reassign(e)
		}
		if done++; err != nil || done == chunk {
			return listed.Key, err
		}
	}
	return "", nil
}
