package postgres

import (
	"context"
	_ "embed" // for tables.sql
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

//go:embed tables.sql
var firstFormat string

// migrations[n] takes the tables from format version n to n+1. One that has been
// released never changes.
var migrations = []string{firstFormat}

const (
	selectVersion = `SELECT version FROM udgate_format`
	migrationLock = 0x756467617465 // "udgate"
)

var errNewerFormat = errors.New("run a newer udgate")

func checkVersion(version int) error {
	if version > len(migrations) {
		return fmt.Errorf("its format version is %d and this udgate reads up to %d: %w", version, len(migrations), errNewerFormat)
	}
	return nil
}

// migrate creates the tables or brings them up to date, wholly or not at all.
// Cores that start together take turns, and all but the first find nothing to do.
func migrate(ctx context.Context, conn *pgx.Conn) error {
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SET LOCAL lock_timeout = 0`); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, migrationLock); err != nil {
			return err
		}
		version, err := recordedVersion(ctx, tx)
		if err != nil {
			return err
		}
		for ; version < len(migrations); version++ {
			if _, err := tx.Exec(ctx, migrations[version]+`; UPDATE udgate_format SET version = version + 1`); err != nil {
				return fmt.Errorf("create the tables of format version %d: %w", version+1, err)
			}
		}
		return checkVersion(version)
	})
}

// Not to_regclass, whose cache may date from before a wait for the lock.
const tablesExist = `SELECT EXISTS (SELECT FROM pg_tables WHERE tablename = 'udgate_format' AND schemaname = ANY (current_schemas(false)))`

// Exists reports whether the database holds a store. Unlike [Open], it creates
// none. The caller must have checked url, or an error may quote it.
func Exists(ctx context.Context, url string) (exists bool, err error) {
	database, err := pgxpool.New(ctx, url)
	if err != nil {
		return false, err
	}
	defer database.Close()
	if err := database.QueryRow(ctx, tablesExist).Scan(&exists); err != nil {
		return false, fmt.Errorf("the store in PostgreSQL: %w", err)
	}
	return exists, nil
}

// recordedVersion is 0 for a database without the tables.
func recordedVersion(ctx context.Context, tx pgx.Tx) (version int, err error) {
	var exist bool
	if err := tx.QueryRow(ctx, tablesExist).Scan(&exist); err != nil || !exist {
		return 0, err
	}
	err = tx.QueryRow(ctx, selectVersion).Scan(&version)
	return version, err
}
