package udrcore

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/control"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

// Counts says how much [Export], [Backup], [Restore] or [Verify] has covered.
type Counts struct {
	Entries       int64
	Subscriptions int64
	// Notifications are those that are pending or parked.
	Notifications int64
	// Faults are those that Verify has found.
	Faults int64
}

// An inspection reads one state of a store, and changes nothing. Only one that
// needs the schema asks for it.
type inspection func(ctx context.Context, r store.Reader, loadSchema func() (*schema.Schema, error), w io.Writer) (Counts, error)

var inspections = map[string]inspection{"export": writeExport, "backup": writeBackup, "verify": writeFaults}

func (inspect inspection) on(s store.Store, loadSchema func() (*schema.Schema, error)) control.Job[Counts] {
	return func(ctx context.Context, w io.Writer) (counts Counts, err error) {
		err = s.View(ctx, func(r store.Reader) error {
			if err = directory.CheckWhole(r); err == nil {
				counts, err = inspect(ctx, r, loadSchema, w)
			}
			return err
		})
		return counts, err
	}
}

// inspect runs an inspection: in the core that holds the embedded store, if one
// does, and otherwise here.
func (c *Config) inspect(ctx context.Context, name string, w io.Writer) (Counts, error) {
	if err := errors.Join(c.fillDefaults(), c.checkStore()); err != nil {
		return Counts{}, err
	}
	if c.Store == "" {
		if counts, err := control.Run[Counts](ctx, c.controlFolder(), name, w); !errors.Is(err, control.ErrNoCore) {
			return counts, err
		}
	}
	s, err := c.openExisting(ctx)
	if err != nil {
		return Counts{}, err
	}
	counts, err := inspections[name].on(s, c.loadSchema)(ctx, interruptibleWriter{ctx, w})
	return counts, errors.Join(err, s.Close())
}

// interruptibleWriter ends a scan of the embedded store, which heeds no context.
type interruptibleWriter struct {
	ctx context.Context
	to  io.Writer
}

func (w interruptibleWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.to.Write(p)
}

// openExisting opens the store, and creates none.
func (c *Config) openExisting(ctx context.Context) (store.Store, error) {
	if c.Store == "" {
		return embedded.Open(filepath.Join(c.Data, "store"), embedded.Options{ReadOnly: true, CacheSize: c.CacheSize, Logger: c.Logger})
	}
	exists, err := postgres.Exists(ctx, c.Store)
	if err != nil {
		return nil, err
	}
	if !exists {
		return nil, errors.New("there is no store in that database: give the server's own --store")
	}
	return c.openStore(ctx, directory.Config{})
}

func (c *Config) controlFolder() string { return filepath.Join(c.Data, "control") }

// offerInspections lets other processes inspect an embedded store until stop is
// called. A core can serve without that, so a failure is only logged.
func (c *Config) offerInspections(model directory.Config) (stop func()) {
	if c.Store != "" {
		return func() {}
	}
	jobs := map[string]control.Job[Counts]{}
	for name, inspect := range inspections {
		jobs[name] = inspect.on(model.Store, func() (*schema.Schema, error) { return model.Schema, nil })
	}
	stop, err := control.Serve(c.controlFolder(), jobs)
	if err != nil {
		c.Logger.Warn("backup, export and verify will work only while this core is stopped", zap.Error(err))
		return func() {}
	}
	return stop
}

// heldByCore reports whether a core is running on the embedded store.
func (c *Config) heldByCore() bool { return c.Store == "" && control.Running(c.controlFolder()) }
