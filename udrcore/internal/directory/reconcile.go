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

// chunk is the number of entries that one commit of a long job covers.
const chunk = 500

// Reconcile brings what the store has derived from an earlier configuration in
// line with this one. It is safe to interrupt, and quick if nothing has changed.
func (d *Directory) Reconcile(ctx context.Context, log *zap.Logger) error {
	if err := d.Store.Update(ctx, d.claimSuffix); err != nil {
		return err
	}
	if err := d.catalogs.Reconcile(ctx, d.Store, d.Indexes, log); err != nil {
		return err
	}
	return d.reassignAll(ctx)
}

func (d *Directory) claimSuffix(w store.Writer) error {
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

// reassignAll works out every entry's subscriber again if the classes have changed.
func (d *Directory) reassignAll(ctx context.Context) error {
	var oids []string
	for _, class := range d.SubscriberClasses {
		oids = append(oids, class.OID)
	}
	slices.Sort(oids)
	wanted := "(" + strings.Join(oids, " ") + ")"
	for after := ""; ; {
		var last string
		err := d.commit(ctx, nil, func(c *commit) (err error) {
			last = ""
			if recorded, err := c.from.Meta(classesRecord); err != nil || recorded == wanted {
				return err
			}
			if last, err = c.reassignSome(after); err != nil {
				return err
			}
			if last != "" {
				return c.to.SetMeta(classesRecord, "") // half done is right for no classes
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
