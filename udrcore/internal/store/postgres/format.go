package postgres

import (
	"cmp"
	"context"
	_ "embed" // for the SQL files
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// formatVersion is that of the tables that this package writes.
const formatVersion = 3

// The steps to each format. One that has been released never changes.
var (
	//go:embed format1.sql
	firstFormat string
	//go:embed format2.sql
	secondFormatStart string
	//go:embed format2_terms.sql
	secondFormatTerms string
	//go:embed format2_finish.sql
	secondFormatFinish string
	//go:embed format2_functions.sql
	secondFormatFunctions string
	//go:embed format3.sql
	thirdFormat string
)

// formatIndexes are those that each format has. pg_restore makes a table's indexes
// after it has filled it, so with all of them the tables are whole.
var formatIndexes = map[int][]string{
	1: {
		"udgate_meta_pkey", "udgate_subscriptions_pkey", "udgate_expiries", "udgate_topics_pkey", "udgate_outbox_pkey",
		"udgate_postings_pkey", "udgate_leases_pkey", "udgate_entries_pkey",
	},
	2: secondIndexes,
	3: append([]string{"udgate_changes_pkey", "udgate_change_topics_pkey", "udgate_checkpoints_pkey"}, secondIndexes...),
}

var secondIndexes = []string{
	"udgate_meta_pkey", "udgate_subscriptions_pkey", "udgate_expiries", "udgate_topics_pkey", "udgate_outbox_pkey",
	"udgate_terms_few", "udgate_terms_crowded", "udgate_terms_unique", "udgate_destinations_pkey", "udgate_lanes_pkey", "udgate_cores_pkey",
	"udgate_directory_pkey",
}

var (
	errNewerFormat = errors.New("run a newer udgate")
	errOlderFormat = errors.New("its tables are of an older format: restart this core to migrate them")
	errNoTables    = errors.New("there is no store in that database: give the server's own --store")
	errPartial     = errors.New("its tables are not whole, as during a pg_restore")
)

// tables identifies a store's tables. Those that a restore makes have another OID.
type tables struct {
	oid     uint32 // of udgate_format
	version int
}

func checkVersion(version int) error {
	if version > formatVersion {
		return fmt.Errorf("its format version is %d and this udgate reads up to %d: %w", version, formatVersion, errNewerFormat)
	}
	return nil
}

// These read the catalogs, not to_regclass, whose cache may date from before a wait for a lock.
const (
	selectTableNames = `SELECT ARRAY(SELECT tablename::text FROM pg_tables WHERE tablename LIKE 'udgate\_%' AND schemaname = ANY (current_schemas(false)))`
	selectMissing    = `SELECT ARRAY(SELECT unnest($1::text[]) EXCEPT SELECT indexname::text FROM pg_indexes WHERE schemaname = ANY (current_schemas(false)))`
)

// findTables refuses tables that are absent, newer, or still being restored.
func findTables(ctx context.Context, conn *pgx.Conn) (t tables, err error) {
	var names, missing []string
	switch err := conn.QueryRow(ctx, selectTableNames).Scan(&names); {
	case err != nil:
		return t, err
	case len(names) == 0:
		return t, errNoTables
	case !slices.Contains(names, "udgate_format"):
		return t, errPartial
	}
	err = conn.QueryRow(ctx, `SELECT tableoid, version FROM udgate_format`).Scan(&t.oid, &t.version)
	if errors.Is(err, pgx.ErrNoRows) {
		return t, errPartial
	}
	if err := cmp.Or(err, checkVersion(t.version)); err != nil {
		return t, err
	}
	if err := conn.QueryRow(ctx, selectMissing, formatIndexes[t.version]).Scan(&missing); err != nil {
		return t, err
	}
	if len(missing) > 0 {
		return t, fmt.Errorf("%w: the index %s is missing", errPartial, slices.Min(missing))
	}
	return t, nil
}
