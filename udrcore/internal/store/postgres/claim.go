package postgres

import (
	"context"
	"hash/crc32"
)

// A claim is a shared advisory lock of the monitor's session, so it ends with
// the process, however that ends. Its two keys are the store and the name.
const (
	takeClaim = `SELECT pg_advisory_lock_shared('udgate_format'::regclass::oid::integer, $1)`
	findClaim = `SELECT EXISTS (SELECT FROM pg_locks
		WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
		AND classid = 'udgate_format'::regclass::oid AND objid = $1::integer::oid AND objsubid = 2)`
)

func claimKey(name string) int32 { return int32(crc32.ChecksumIEEE([]byte(name)) >> 1) }

func (l *link) claim(ctx context.Context, names []string) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	for _, name := range names {
		if _, err := l.conn.Exec(ctx, takeClaim, claimKey(name)); err != nil {
			return err
		}
	}
	return nil
}

// Claimed serves [store.Claimed].
func (w *writer) Claimed(name string) (bool, error) {
	return one[bool](w.session, findClaim, claimKey(name))
}
