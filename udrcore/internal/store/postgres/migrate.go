package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	migrationLock = 0x756467617465 // "udgate"
	// The migration reads whole tables. If its core freezes, between statements or
	// while an answer is on its way, the server undoes it.
	migrationSettings = `SET LOCAL lock_timeout = 0; SET LOCAL enable_seqscan = on;
		SET LOCAL idle_in_transaction_session_timeout = '10s'; SET LOCAL tcp_user_timeout = '10s'`
)

// selectOlderCores asks, for each older format, whether a core of it is running.
var selectOlderCores = map[int]string{
	// It holds shared advisory locks under the OID of udgate_format.
	1: `SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = 'udgate_format'::regclass::oid AND objsubid = 2
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`,
	2: selectCoresRunning,
}

var errOlderCores = errors.New("cores of an older udgate are running on it, and its migration would shut them out: upgrade the cores first")

// migrate creates the tables or brings them up to date, in one transaction: if it
// is cut short at any point, nothing has changed. Cores that start together take
// turns, and all but the first find nothing to do.
func (s *Store) migrate(ctx context.Context, conn *pgx.Conn) error {
	log := s.log
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		waiting := time.AfterFunc(2*time.Second, func() { s.log.Warn("waiting for another core that is migrating the store") })
		_, err := tx.Exec(ctx, fmt.Sprintf(`%s; SELECT pg_advisory_xact_lock(%d)`, migrationSettings, migrationLock))
		if waiting.Stop(); err != nil {
			return err
		}
		found, err := findTables(ctx, conn)
		switch {
		case errors.Is(err, errNoTables):
			_, err = tx.Exec(ctx, firstFormat)
			log, found.version = zap.NewNop(), 1
		case err != nil || found.version == formatVersion:
			return err
		case s.keepsFormat:
			return store.ErrOutdated
		case s.access == Loading:
			var running bool
			if err = tx.QueryRow(ctx, selectOlderCores[found.version]).Scan(&running); running {
				err = errOlderCores
			}
		}
		if err == nil {
			log.Warn("migrating the store; cores of the older format will stop serving", zap.Int("from_version", found.version), zap.Int("to_version", formatVersion))
		}
		if err == nil && found.version == 1 {
			err = migrateFirst(ctx, tx, log)
		}
		if err == nil {
			_, err = tx.Exec(ctx, thirdFormat)
		}
		if err != nil {
			return fmt.Errorf("create the tables of format version %d: %w", formatVersion, err)
		}
		return nil
	})
}

// migrateFirst takes the tables from format 1 to 2. The cores of format 1 go on
// reading and delivering until its last steps, but their updates wait.
func migrateFirst(ctx context.Context, tx pgx.Tx, log *zap.Logger) error {
	if _, err := tx.Exec(ctx, `LOCK udgate_format IN EXCLUSIVE MODE;`+secondFormatStart); err != nil {
		return err
	}
	if err := copyEntries(ctx, tx, log); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, secondFormatTerms); err != nil {
		return err
	}
	if err := shutOutFirst(ctx, tx, log); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, secondFormatFinish+secondFormatFunctions)
	return err
}

// shutOutFirst locks the tables of format 1. A reader may hold one and want another,
// so it waits only briefly, lets go, and tries again.
func shutOutFirst(ctx context.Context, tx pgx.Tx, log *zap.Logger) error {
	const lock = `SET LOCAL lock_timeout = '100ms';
		LOCK udgate_entries, udgate_postings, udgate_subscriptions, udgate_outbox, udgate_leases, udgate_format; SET LOCAL lock_timeout = 0`
	for tries := 1; ; tries++ {
		err := pgx.BeginFunc(ctx, tx, func(savepoint pgx.Tx) error {
			_, err := savepoint.Exec(ctx, lock)
			return err
		})
		if reason := classify(err); !errors.Is(reason, store.ErrBusy) {
			return err
		}
		if tries%100 == 10 {
			log.Warn("the migration waits for a long read of the older format, such as a backup")
		}
		pause(ctx, 100*time.Millisecond)
	}
}

// copyEntries gathers the entries of each subscriber into a row.
func copyEntries(ctx context.Context, tx pgx.Tx, log *zap.Logger) error {
	const chunk, logEvery = 5000, 1_000_000
	var rows rowBuilder
	for after, done := []byte{}, 0; ; {
		result, _ := tx.Query(ctx, selectFirstEntries+`WHERE key > $1 ORDER BY key LIMIT $2`, after, chunk) // result has the error
		found, err := pgx.CollectRows(result, scanFirstEntry)
		if err != nil {
			return err
		}
		for _, old := range found {
			if old.entry == nil {
				err = tx.QueryRow(ctx, selectFirstLarge, old.key).Scan(&old.entry)
			}
			if err == nil {
				err = rows.add(old)
			}
			if err == nil && rows.size > 16<<20 {
				err = rows.flush(ctx, tx)
			}
			if err != nil {
				return err
			}
			after = old.key
			done++
			if done%logEvery == 0 {
				log.Info("migrating the store", zap.Int("entries_done", done))
			}
		}
		if len(found) < chunk {
			rows.closeShared()
			return rows.flush(ctx, tx)
		}
	}
}

// A rowBuilder takes entries in order of key, and makes the rows of udgate_directory.
type rowBuilder struct {
	shared     []*store.Entry // of the subscriber that may yet get more
	sharedSize int

	// The columns of the rows that are complete.
	distributions         []int32
	keys, owners, entries [][]byte
	size                  int
}

func (b *rowBuilder) add(old firstEntry) error {
	e, err := old.decode()
	switch {
	case err != nil:
		return err
	case e.Subscriber == e.Key:
		b.closeShared()
	case b.shared == nil || !liesInSubscriber(e) || e.Subscriber != b.shared[0].Key || b.sharedSize+sizeOf(e) > maxSharedRow:
		b.addRow(e)
		return nil
	}
	b.shared, b.sharedSize = append(b.shared, e), b.sharedSize+sizeOf(e)
	return nil
}

func (b *rowBuilder) closeShared() {
	if b.shared != nil {
		b.addRow(b.shared...)
	}
	b.shared, b.sharedSize = nil, 0
}

func (b *rowBuilder) addRow(entries ...*store.Entry) {
	top, encoded := entries[0], encodeRow(entries)
	b.distributions, b.keys = append(b.distributions, distributionOf(top)), append(b.keys, []byte(top.Key))
	b.owners, b.entries = append(b.owners, nullable(ownerOf(top))), append(b.entries, encoded)
	b.size += cap(encoded)
}

// flush does without COPY, during which no timeout would end the session of a frozen core.
func (b *rowBuilder) flush(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `INSERT INTO udgate_directory SELECT 0, * FROM unnest($1::integer[], $2::bytea[], $3::bytea[], $4::bytea[])`,
		b.distributions, b.keys, b.owners, b.entries)
	b.distributions, b.keys, b.owners, b.entries, b.size = nil, nil, nil, nil, 0
	return err
}
