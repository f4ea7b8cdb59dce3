package udrcore

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/load"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// ImportOptions say what follows a record that fails. The zero value stops there.
type ImportOptions struct {
	// Continue goes on with the next record.
	Continue bool
	// Failures, if not nil, gets a line for each record that failed.
	Failures io.Writer
	// Rejects, if not nil, gets every record that did not succeed, as LDIF.
	Rejects io.Writer
}

// ImportSummary counts each record of an import once.
type ImportSummary struct {
	Succeeded int
	Failed    int
	// Unknown are those of a commit that the store did not confirm.
	Unknown int
	NotRun  int
}

// Import runs the entries and change records of an LDIF text as the
// administrator, in order, and creates the store if there is none. It adds no
// seeds. Subscribers' notifications are queued, for a core to deliver.
//
// It refuses a config that lacks an index of the store, and an embedded store
// that a core is running on. A record that fails is no error: see the summary.
func Import(ctx context.Context, config Config, r io.Reader, options ImportOptions) (_ ImportSummary, err error) {
	model, err := config.check()
	if err != nil {
		return ImportSummary{}, err
	}
	roster, err := config.roster(model.Schema, model.Suffix, "nobody binds")
	if err != nil {
		return ImportSummary{}, err
	}
	if config.heldByCore() {
		return ImportSummary{}, fmt.Errorf("a core is running on %s: load the file through it with `udgate send`, or stop it first", config.Data)
	}
	if model.Store, err = config.openStore(ctx, model); err != nil {
		return ImportSummary{}, err
	}
	defer func() { err = errors.Join(err, model.Store.Close()) }()
	d := directory.New(model)
	subscriptions := subscription.Registry{Model: subscription.Model{Schema: d.Schema, Suffix: d.Suffix}, Store: d.Store, Gate: frontend.NewGate(roster, config.Logger)}
	d.Publish = subscriptions.Publish
	if err := d.Store.View(ctx, d.CheckAgrees); err != nil {
		return ImportSummary{}, err
	}
	if err := d.Reconcile(ctx, config.Logger); err != nil {
		return ImportSummary{}, err
	}
	summary, err := load.File(ctx, d, roster.Admin(), r, load.Options(options))
	return ImportSummary(summary), err
}
