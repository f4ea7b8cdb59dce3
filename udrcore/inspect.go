package udrcore

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/control"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
	"github.com/udgate/udgate/udrcore/internal/subscription"
	"github.com/udgate/udgate/udrcore/internal/verify"
)

// Counts says how much [Export], [Backup], [Restore], [Verify] or [Compare] has covered.
type Counts struct {
	Entries       int64
	Subscriptions int64
	// Notifications are those that are pending or parked.
	Notifications int64
	// Faults are those that Verify or Compare has found.
	Faults int64
	// Warnings are what Verify has found that is no fault, and is seldom meant.
	Warnings int64
}

// An expectation is what a command's configuration asks of a store. It goes as JSON
// to the core that holds an embedded store, whose own configuration may be another.
type expectation struct {
	Definitions       []string
	Unique, Encrypted []string
	Keys              verify.Keys

	Suffix            string
	Indexes           []index.Definition
	SubscriberClasses []string
	Subscriptions     subscription.Wanted
	Destinations      []string
	HistoryKeep       time.Duration
	HistoryAtLeast    bool
	Prune             bool
}

// An inspection reads one state of a store, and changes nothing.
type inspection func(ctx context.Context, r store.Reader, expected *expectation, w io.Writer) (Counts, error)

var inspections = map[string]inspection{"export": writeExport, "backup": writeBackup, "verify": writeFaults, "compare": writeForecast}

func (inspect inspection) on(ctx context.Context, s store.Store, expected *expectation, w io.Writer) (counts Counts, err error) {
	err = s.View(ctx, func(r store.Reader) error {
		if err = directory.CheckWhole(r); err == nil {
			counts, err = inspect(ctx, r, expected, w)
		}
		return err
	})
	return counts, err
}

// inspect runs an inspection: in the core that holds the embedded store, if one
// does, and otherwise here. expected is nil for one that needs none.
func (c *Config) inspect(ctx context.Context, name string, expected *expectation, w io.Writer) (Counts, error) {
	if err := errors.Join(c.fillDefaults(), c.checkStore()); err != nil {
		return Counts{}, err
	}
	if c.Store == "" {
		parameters, err := json.Marshal(expected)
		if err != nil {
			return Counts{}, err
		}
		if counts, err := control.Run[Counts](ctx, c.controlFolder(), name, bytes.NewReader(parameters), w); !errors.Is(err, control.ErrNoCore) {
			return counts, err
		}
	}
	s, err := c.openStore(ctx, postgres.ReadOnly)
	if err != nil {
		return Counts{}, err
	}
	counts, err := inspections[name].on(ctx, s, expected, interruptibleWriter{ctx, w})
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

func (c *Config) controlFolder() string { return filepath.Join(c.Data, "control") }

// offerInspections lets other processes inspect an embedded store until stop is
// called. A core can serve without that, so a failure is only logged.
func (c *Config) offerInspections(s store.Store) (stop func()) {
	if c.Store != "" {
		return func() {}
	}
	jobs := map[string]control.Job[Counts]{}
	for name, inspect := range inspections {
		jobs[name] = func(ctx context.Context, parameters io.Reader, w io.Writer) (Counts, error) {
			var expected expectation
			if err := json.NewDecoder(parameters).Decode(&expected); err != nil && !errors.Is(err, io.EOF) { // an older command sends none
				return Counts{}, err
			}
			if len(expected.Definitions)+len(expected.Encrypted) == 0 { // the command was given no configuration
				expected.Encrypted = c.EncryptedAttributes
			}
			return inspect.on(ctx, s, &expected, w)
		}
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
