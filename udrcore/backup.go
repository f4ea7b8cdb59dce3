package udrcore

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/udgate/udgate/udrcore/internal/backup"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

// Backup writes one snapshot of the store to w: entries, indexes, subscriptions
// and undelivered notifications. Of config it needs only Data or Store. It
// changes nothing, and works whether or not a core is running on the store.
func Backup(ctx context.Context, config Config, w io.Writer) (Counts, error) {
	return config.inspect(ctx, "backup", nil, w)
}

func writeBackup(_ context.Context, r store.Reader, _ *expectation, w io.Writer) (Counts, error) {
	counts, err := backup.Write(w, r)
	return countsOf(counts), err
}

func countsOf(c backup.Counts) Counts {
	return Counts{Entries: c.Entries, Subscriptions: c.Subscriptions, Notifications: c.Notifications}
}

// Restore puts a backup of either kind of store into an empty one, which it
// creates if need be. Of config it needs only Data or Store.
//
// If r can seek, the backup is checked whole before the store is touched. After
// any later failure, [Open] refuses the store.
func Restore(ctx context.Context, config Config, r io.Reader) (Counts, error) {
	if err := errors.Join(config.fillDefaults(), config.checkStore()); err != nil {
		return Counts{}, err
	}
	if config.heldByCore() {
		return Counts{}, fmt.Errorf("a core is running on %s: restore into a new data folder", config.Data)
	}
	if err := checkBackup(ctx, r); err != nil {
		return Counts{}, err
	}
	from, err := backup.NewReader(r)
	if err != nil {
		return Counts{}, err
	}
	s, err := config.openStore(ctx, postgres.Loading)
	if err != nil {
		return Counts{}, err
	}
	counts, err := from.Restore(ctx, s)
	return countsOf(counts), errors.Join(err, s.Close())
}

// checkBackup reads r through, if it can be read again.
func checkBackup(ctx context.Context, r io.Reader) error {
	file, ok := r.(io.Seeker)
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil // it is a pipe
	}
	from, err := backup.NewReader(r)
	if err == nil {
		err = from.Check(ctx)
	}
	if err == nil {
		_, err = file.Seek(start, io.SeekStart)
	}
	return err
}
