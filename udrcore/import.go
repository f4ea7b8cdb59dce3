package udrcore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/load"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

// ImportOptions say what is left out, and what follows a record that fails. The zero
// value stops there.
type ImportOptions struct {
	// Continue goes on with the next record.
	Continue bool
	// Failures, if not nil, gets a line for each record that failed.
	Failures io.Writer
	// Rejects, if not nil, gets every record that did not succeed, as LDIF.
	Rejects io.Writer
	// DropAttributes has names, separated by commas, that are left out of every entry,
	// as the operational attributes of other servers are.
	DropAttributes string
	// Notes, if not nil, is told at the end what was dropped, and is warned of an alias
	// that leads to an entry whose add failed.
	Notes io.Writer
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
// administrator, in order, and creates the store if there is none. An entry that comes
// before its parent waits for it, in a temporary file if there are many. Import adds no
// seeds. Subscribers' notifications are queued, for a core to deliver. The values
// of [Config.Sensitive] are encrypted, as a gateway would encrypt them.
//
// It refuses a config that has none of the store's indexes, and an embedded store
// that a core is running on. It prunes nothing.
// A record that fails is no error: see the summary.
func Import(ctx context.Context, config Config, r io.Reader, options ImportOptions) (_ ImportSummary, err error) {
	model, err := config.check()
	if err != nil {
		return ImportSummary{}, err
	}
	roster, err := config.roster(model.Schema, model.Suffix, "nobody binds")
	if err != nil {
		return ImportSummary{}, err
	}
	sealer, err := config.Sensitive.sealer(model.Schema)
	if err != nil {
		return ImportSummary{}, err
	}
	if config.heldByCore() {
		return ImportSummary{}, fmt.Errorf("a core is running on %s: load the file through it with `udgate send`, or stop it first", config.Data)
	}
	if model.Store, err = config.openToWrite(ctx, postgres.Loading, model); err != nil {
		return ImportSummary{}, err
	}
	defer func() { err = errors.Join(err, model.Store.Close()) }()
	model.HistoryAtLeast = true
	d := directory.New(model)
	d.Publish = config.newRegistry(d, frontend.NewGate(roster, config.Logger)).Publish
	if err := d.Store.View(ctx, d.CheckMeant); err != nil {
		return ImportSummary{}, err
	}
	if _, err := d.Reconcile(ctx, false, config.Logger); err != nil {
		return ImportSummary{}, err
	}
	summary, err := load.File(ctx, d, roster.Admin(), r, load.Options{
		Continue: options.Continue, Drop: strings.Fields(strings.ReplaceAll(options.DropAttributes, ",", " ")), Sealer: sealer,
		Failures: options.Failures, Rejects: options.Rejects, Notes: options.Notes,
	})
	return ImportSummary(summary), err
}
