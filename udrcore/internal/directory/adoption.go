package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// An adoption is what a start makes of the store's model, indexes, subscriber classes
// and history.
type adoption struct {
	change   model.Change
	revision *index.Revision
	// classes are to replace former.
	former, classes subscriberClasses
	// keptClasses are the names of those that the configuration lacks.
	keptClasses []string
	// encrypted are the OIDs of the configuration's encrypted attribute types.
	encrypted []string
	retention retention
	prune     bool
}

// needsSurvey reports whether every entry must be read before a can be made.
func (a *adoption) needsSurvey() bool {
	return a.change.Rekeyed || a.prune && len(a.change.From.Lacking) > 0
}

var errModelChanged = errors.New("another start has changed the model")

// adopt makes the store's records fit the configuration, in one commit.
func (d *Directory) adopt(ctx context.Context, prune bool) (a *adoption, err error) {
	for err = errModelChanged; errors.Is(err, errModelChanged); {
		err = d.Store.View(ctx, func(r store.Reader) (err error) {
			a, err = d.propose(r, prune, nil)
			return err
		})
		var found *findings
		if err == nil && a.needsSurvey() {
			found, err = d.survey(ctx, d.Store.View, a.change)
		}
		if err == nil && found != nil {
			err = found.misnamed
		}
		if err != nil {
			return nil, err
		}
		surveyed := a.change.From.Digest
		err = d.Store.Update(ctx, func(w store.Writer) (err error) {
			if a, err = d.propose(w, prune, found); err != nil {
				return err
			}
			if a.change.From.Digest != surveyed || a.needsSurvey() && found == nil {
				return errModelChanged
			}
			return a.save(w)
		})
	}
	return a, err
}

// propose works out the adoption, or why the start must be refused. found is nil
// unless the entries have been read.
func (d *Directory) propose(r store.Reader, prune bool, found *findings) (*adoption, error) {
	catalog, err := d.catalogs.Read(r)
	if err != nil {
		return nil, err
	}
	peers, err := peer.Running(r)
	if err != nil {
		return nil, err
	}
	proposal := model.Proposal{Prune: prune, Alone: len(peers) == 0}
	wishes := index.Wishes{Wanted: d.Indexes, Prune: prune}
	for _, p := range peers {
		proposal.Keep, wishes.Keep = append(proposal.Keep, p.Names...), append(wishes.Keep, p.Indexes...)
	}
	if found != nil {
		proposal.InUse = found.unknown
	}
	for _, t := range d.Sealed {
		proposal.Encrypted = append(proposal.Encrypted, t.OID)
	}
	a := &adoption{prune: prune, encrypted: proposal.Encrypted}
	if a.change, err = catalog.Model.Revise(proposal); err != nil {
		return nil, err
	}
	if a.revision, err = catalog.Revise(a.change, wishes); err != nil {
		return nil, err
	}
	if a.former, err = readClasses(r); err != nil {
		return nil, err
	}
	if a.retention, err = d.proposeRetention(r, peers, prune); err != nil {
		return nil, err
	}
	a.chooseClasses(d.SubscriberOIDs(), peers)
	if a.former.settled && !a.classes.settled { // the earlier changes do not say whose they are now
		a.retention.to = history.Settings{}.Revise(a.retention.to.Keep, 0, false)
	}
	return a, a.checkBeside(peers)
}

func (a *adoption) chooseClasses(configured []string, peers []*peer.Core) {
	oids := slices.Clone(configured)
	for _, oid := range a.former.oids {
		if slices.Contains(configured, oid) || a.prune && len(peers) == 0 {
			continue
		}
		oids, a.keptClasses = append(oids, oid), append(a.keptClasses, oid)
		if class := a.change.To.Schema.Class(oid); class != nil {
			a.keptClasses[len(a.keptClasses)-1] = class.Name
		}
	}
	slices.Sort(oids)
	a.classes = subscriberClasses{oids: oids}
	// A class that gains a subscriber class as its superclass makes subscribers too.
	a.classes.settled = a.former.settled && slices.Equal(oids, a.former.oids) && !a.classes.includeAny(slices.Concat(a.change.Grown, a.change.Shrunk))
}

// checkBeside refuses what cannot change under the cores that are running.
func (a *adoption) checkBeside(peers []*peer.Core) error {
	const remedy = "give it the same, or stop all cores to change it"
	from, to := a.change.From.Schema, a.change.To.Schema
	for _, p := range peers {
		for _, theirs := range p.Attributes {
			if clash := theirs.Clash(to); clash != "" {
				return fmt.Errorf("the schema is not that of a core which is running on this store: there %s; %s", clash, remedy)
			}
			if len(a.revision.Rebuilt) > 0 && theirs.DiffersIn(to) && !theirs.DiffersIn(from) {
				return fmt.Errorf("a core that is running on this store defines %s otherwise, so %s cannot be built again; %s", theirs.Name, a.revision.Rebuilt[0], remedy)
			}
		}
		if !slices.Equal(a.classes.oids, a.former.oids) && a.former.settled && !slices.Equal(p.SubscriberClasses, a.classes.oids) {
			return fmt.Errorf("udr.subscriber_classes: a core that is running on this store has %v, not %v: set the same, or stop all cores to change them", p.SubscriberClasses, a.classes.oids)
		}
	}
	return nil
}

// save writes only what changes, so that a start which changes nothing disturbs no update.
func (a *adoption) save(w store.Writer) error {
	var errs []error
	if a.change.To.Digest != a.change.From.Digest {
		errs = append(errs, a.change.To.Save(w))
	}
	if a.revision.Changes() {
		errs = append(errs, a.revision.Save(w))
	}
	if a.classes.settled != a.former.settled || !slices.Equal(a.classes.oids, a.former.oids) {
		errs = append(errs, w.SetMeta(classesRecord, a.classes.String()))
	}
	if a.retention.to.Keep != a.retention.from.Keep || !a.retention.to.Since.Equal(a.retention.from.Since) {
		errs = append(errs, a.retention.to.Save(w))
	}
	return errors.Join(errs...)
}

// forgotten returns the definitions that the store had, and no longer has.
func (a *adoption) forgotten() []model.Name {
	return slices.DeleteFunc(slices.Clone(a.change.From.Lacking), func(n model.Name) bool { return slices.Contains(a.change.To.Lacking, n) })
}

// encryptedRules returns the encrypted attributes that the configuration lacks.
func (a *adoption) encryptedRules() (kept, dropped []string) {
	kept = a.change.To.EncryptedBeyond(a.encrypted)
	return kept, slices.DeleteFunc(a.change.From.EncryptedBeyond(a.encrypted), func(name string) bool { return slices.Contains(kept, name) })
}

// whyKept says why what the configuration lacks is kept.
func (a *adoption) whyKept() string {
	if a.prune {
		return "since another core uses it"
	}
	return "until a start with --prune"
}

func (a *adoption) report(log *zap.Logger) {
	a.retention.report(log, a.whyKept())
	for _, x := range a.revision.Kept {
		log.Warn("keeping an index that is not configured here, "+a.whyKept(), zap.String("attribute", x.Attribute), zap.Bool("unique", x.Unique))
	}
	for _, x := range a.revision.Dropped {
		log.Warn("dropped an index or unique rule that is no longer configured", zap.String("attribute", x.Attribute), zap.Bool("unique", x.Unique))
	}
	for _, class := range a.keptClasses {
		log.Warn("keeping a subscriber class that is not configured here, "+a.whyKept(), zap.String("class", class))
	}
	kept, dropped := a.encryptedRules()
	for _, name := range kept {
		log.Warn("keeping an encrypted attribute that is not configured here, "+a.whyKept(), zap.String("attribute", name))
	}
	for _, name := range dropped {
		log.Warn("an attribute is no longer among the encrypted ones", zap.String("attribute", name))
	}
	for _, name := range a.forgotten() {
		log.Warn("dropped a definition that the schema lacks and no entry uses", zap.String("name", string(name)))
	}
}
