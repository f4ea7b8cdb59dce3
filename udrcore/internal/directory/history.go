package directory

import (
	"context"
	"time"

	"github.com/google/uuid"
	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Source is what the history notes of an update besides its caller.
type Source struct {
	// Proxy is the DN of the front end that acts for the caller, or "".
	Proxy         string
	CorrelationID string
}

func (s Source) origin(caller *frontend.Identity) history.Origin {
	return history.Origin{Author: caller.DN, Proxy: s.Proxy, CorrelationID: s.CorrelationID}
}

// EraseHistory takes the subscriber with that UUID out of the history, and returns the
// number of commits that concerned it.
func (d *Directory) EraseHistory(ctx context.Context, caller *frontend.Identity, source Source, subscriber string) (int, error) {
	if caller == nil || caller.View != access.Unrestricted {
		return 0, result.Errorf(ldapwire.InsufficientAccessRights, "only admin may erase history")
	}
	id, err := uuid.Parse(subscriber)
	if err != nil {
		return 0, result.Errorf(ldapwire.ProtocolError, "the value must be the entryUUID of a subscriber's root entry, as text")
	}
	erasure := history.Erasure{Store: d.Store, Subscriber: id.String(), Origin: source.origin(caller)}
	err = d.Store.View(ctx, func(r store.Reader) (err error) {
		erasure.Stored, err = d.Model(r)
		return err
	})
	if err != nil {
		return 0, err
	}
	return erasure.Run(ctx)
}

// TrimHistory removes what is older than the store keeps, or all if it keeps no history.
// It returns how long that is.
func (d *Directory) TrimHistory(ctx context.Context) (keep time.Duration, err error) {
	var used bool
	err = d.Store.View(ctx, func(r store.Reader) error {
		settings, err := history.ReadSettings(r)
		if keep, used = settings.Keep, settings.Keep > 0; used || err != nil {
			return err
		}
		for _, err := range r.ChangesAfter(0) {
			used = true
			return err
		}
		return nil
	})
	if used && err == nil {
		_, err = d.Store.TrimHistory(ctx, keep)
	}
	return keep, err
}

// A retention is what a start makes of the store's history.
type retention struct {
	from, to history.Settings
	wanted   time.Duration
}

func (d *Directory) proposeRetention(r store.Reader, peers []*peer.Core, prune bool) (retention, error) {
	from, err := history.ReadSettings(r)
	var others time.Duration
	for _, p := range peers {
		others = max(others, p.HistoryKeep)
	}
	wanted := d.HistoryKeep
	if d.HistoryAtLeast {
		wanted = max(wanted, from.Keep)
	}
	return retention{from: from, to: from.Revise(wanted, others, prune), wanted: wanted}, err
}

func (r retention) report(log *zap.Logger, whyKept string) {
	keep := zap.Stringer("keep", r.to.Keep)
	switch {
	case r.to.Keep == 0 && r.from.Keep > 0:
		log.Warn("dropped the history, which is no longer configured")
	case r.wanted == 0 && r.to.Keep > 0:
		log.Warn("keeping a history that is not configured here, "+whyKept, keep)
	case r.wanted < r.to.Keep:
		log.Warn("keeping the history for longer than is configured here, since another core wants that", keep)
	case r.to.Keep < r.from.Keep:
		log.Warn("the history is now kept for less time, and what is older is dropped", keep, zap.Stringer("was", r.from.Keep))
	}
}

func (r retention) forecast(f *Forecast, whyKept string) {
	switch {
	case r.to.Keep == 0 && r.from.Keep > 0:
		f.Effect("drop the history")
	case r.wanted == 0 && r.to.Keep > 0:
		f.Effect("keep the history of %v, %s", r.to.Keep, whyKept)
	case r.wanted < r.to.Keep:
		f.Effect("keep the history for %v, since another core wants that", r.to.Keep)
	case r.to.Keep < r.from.Keep:
		f.Effect("drop the history that is older than %v, where %v was kept", r.to.Keep, r.from.Keep)
	case r.to.Keep > r.from.Keep:
		f.Effect("build a history of %v, from now on", r.to.Keep)
	}
}
