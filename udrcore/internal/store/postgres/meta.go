package postgres

import (
	"errors"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectFormat = `SELECT tableoid, version, generation FROM udgate_format`
	selectMeta   = `SELECT value FROM udgate_meta WHERE name = $1`
)

var errOtherTables = errors.New("its tables have been replaced or migrated")

// checkTables has the first round trip make sure that the tables are still those
// that the link has checked. A restore can replace them and leave the connection.
func (r *reader) checkTables() {
	r.queue(selectFormat).QueryRow(func(row pgx.Row) error {
		var found tables
		if err := row.Scan(&found.oid, &found.version, &r.generation); err != nil {
			return err
		}
		if found != r.link.tables {
			return errOtherTables
		}
		return nil
	})
}

// IsOutdated serves [store.IsOutdated].
func (r *reader) IsOutdated() bool { return r.link.tables.version < formatVersion }

func isProgress(name string) bool { return strings.HasPrefix(name, store.ProgressPrefix) }

func (r *reader) Meta(name string) (string, error) {
	if r.generation == 0 {
		if err := r.flush(); err != nil {
			return "", err
		}
	}
	if value, ok := r.link.meta.get(r.generation, name); ok {
		return value, nil
	}
	value, err := one[[]byte](r.session, selectMeta, []byte(name))
	if err == nil && r.inSnapshot && !isProgress(name) {
		r.link.meta.put(r.generation, name, string(value))
	}
	return string(value), err
}

// A metaCache has meta records of the newest generation. Nearly every call reads
// the list of indexes, which would otherwise cost each a round trip.
type metaCache struct {
	mu         sync.RWMutex
	generation int64
	values     map[string]string
}

func (c *metaCache) get(generation int64, name string) (string, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	value, ok := c.values[name]
	return value, ok && generation == c.generation
}

func (c *metaCache) put(generation int64, name, value string) {
	const most = 32
	c.mu.Lock()
	defer c.mu.Unlock()
	if generation > c.generation || len(c.values) == most {
		c.generation, c.values = max(generation, c.generation), map[string]string{}
	}
	if generation == c.generation {
		c.values[name] = value
	}
}
