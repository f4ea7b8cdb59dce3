package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// The names of the store's meta records.
const (
	suffixRecord   = "suffix"
	identityRecord = "identity"
)

// chunk is the number of entries that one commit of a long job covers.
const chunk = 500

// Reconcile gives the store what this configuration has and it lacks. With prune
// it also drops what the configuration lacks and no running core has. It is safe to
// interrupt, and quick if nothing has changed.
//
// It returns true if entries may have what this core's schema does not allow, for
// which [Directory.ReportStranded] gives the count.
func (d *Directory) Reconcile(ctx context.Context, prune bool, log *zap.Logger) (mayStrand bool, err error) {
	if err := d.claimStore(ctx); err != nil {
		return false, err
	}
	for {
		a, err := d.adopt(ctx, prune)
		if err != nil {
			return false, err
		}
		a.report(log)
		mayStrand = mayStrand || a.change.Narrowed || len(a.change.To.Lacking) > 0
		err = d.catalogs.Complete(ctx, d.Store, log)
		if duplicate, ok := errors.AsType[*index.DuplicateError](err); ok && !d.wantsUnique(duplicate.Attribute) {
			log.Warn("an earlier start asked for a unique index that cannot be built; it is withdrawn", zap.Error(err))
			continue
		}
		if err != nil {
			return false, err
		}
		// Another core may have withdrawn an index that both were building.
		switch complete, err := d.hasIndexes(ctx); {
		case err != nil:
			return false, err
		case complete:
			return mayStrand, d.reassignAll(ctx)
		}
	}
}

func (d *Directory) wantsUnique(attribute string) bool {
	return slices.ContainsFunc(d.Indexes, func(x index.Definition) bool { return x.Unique && x.Attribute == attribute })
}

func (d *Directory) hasIndexes(ctx context.Context) (complete bool, err error) {
	err = d.Store.View(ctx, func(r store.Reader) error {
		catalog, err := d.catalogs.Read(r)
		complete = err == nil && !slices.ContainsFunc(d.Indexes, func(x index.Definition) bool { return !catalog.IsReady(x) })
		return err
	})
	return complete, err
}

// claimStore gives a new store its suffix, and one that has none its identity.
func (d *Directory) claimStore(ctx context.Context) error {
	var identity string
	err := d.Store.Update(ctx, func(w store.Writer) (err error) {
		isNew, err := d.checkSuffix(w)
		if err != nil {
			return err
		}
		if identity, err = w.Meta(identityRecord); err != nil || identity != "" {
			return err
		}
		identity = cmp.Or(d.identity, uuid.NewString())
		if isNew {
			err = w.SetMeta(suffixRecord, d.Suffix.String())
		}
		return cmp.Or(err, w.SetMeta(identityRecord, identity))
	})
	if err == nil {
		d.identity = identity
	}
	return err
}

func (d *Directory) checkSuffix(r store.Reader) (isNew bool, err error) {
	if err := checkNotRestoring(r); err != nil {
		return false, err
	}
	recorded, err := r.Meta(suffixRecord)
	if err != nil || recorded == "" {
		return true, err
	}
	if dn, err := d.Schema.ParseDN(recorded); err != nil || !dn.Equal(d.Suffix) {
		return false, fmt.Errorf("the store holds %s, not %s: set that suffix, or use another store", recorded, d.Suffix)
	}
	return false, nil
}

// Rejoin checks a store that the core had lost and has found again. It must be
// whole, and the same store or a restored copy of it. If that copy is from before a
// change of the configuration, it is given what it lacks.
func (d *Directory) Rejoin(ctx context.Context, found store.Store, log *zap.Logger) error {
	fits := false
	err := found.View(ctx, func(r store.Reader) error {
		if err := CheckWhole(r); err != nil {
			return err
		}
		identity, err := r.Meta(identityRecord)
		if err == nil && identity != "" && identity != d.identity {
			err = fmt.Errorf("it is the store %s, and this core was serving %s: restore that one, or restart this core to serve the other", identity, d.identity)
		}
		if err == nil {
			fits, err = d.fits(r)
		}
		return err
	})
	if err != nil || fits {
		return err
	}
	again := *d
	again.Store = found
	_, err = again.Reconcile(ctx, false, log)
	return err
}

// fits reports whether r has all that this core relies on.
func (d *Directory) fits(r store.Reader) (bool, error) {
	catalog, err := d.catalogs.Read(r)
	if err != nil {
		return false, err
	}
	if recorded, err := history.IsOn(r); err != nil || !recorded && d.HistoryKeep > 0 {
		return false, err
	}
	classes, err := readClasses(r)
	return catalog.Model.Digest != "" && catalog.Model.Conflict == nil &&
			!slices.ContainsFunc(d.Indexes, func(x index.Definition) bool { return !catalog.IsReady(x) && (x.Unique || !catalog.Has(x)) }) &&
			!slices.ContainsFunc(d.SubscriberOIDs(), func(oid string) bool { return !slices.Contains(classes.oids, oid) }),
		cmp.Or(err, catalog.Model.Clash())
}
