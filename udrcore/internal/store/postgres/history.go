package postgres

import (
	"context"
	"crypto/sha256"
	"iter"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// A query for many changes leaves out the large records, which are fetched singly.
	changeColumns = `SELECT id, made, topics, CASE WHEN octet_length(record) <= 8192 THEN record END `

	selectChangesAfter  = changeColumns + `FROM udgate_changes WHERE id > $1 ORDER BY id LIMIT $2`
	selectChangesBefore = changeColumns + `FROM udgate_changes WHERE id < $1 ORDER BY id DESC LIMIT $2`
	selectChangesOf     = changeColumns + `FROM (SELECT change FROM udgate_change_topics WHERE topic = $3 AND change < $1 ORDER BY change DESC LIMIT $2) AS listed,
		LATERAL (SELECT * FROM udgate_changes WHERE id = listed.change LIMIT 1) AS c ORDER BY id DESC`
	selectChange       = `SELECT id, made, topics, record FROM udgate_changes WHERE id = $1`
	selectLargeChange  = `SELECT record FROM udgate_changes WHERE id = $1`
	selectLastChangeID = `SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM udgate_change_ids`
	selectHorizon      = `SELECT id, made FROM udgate_horizon`

	callTrim = `SELECT * FROM udgate_trim($1, $2, $3)`
)

// hasHistory is false for the tables of an older format, which a backup may be reading.
func (l *link) hasHistory() bool { return l.tables.version >= 3 }

func (r *reader) ChangesAfter(id int64) iter.Seq2[*store.Change, error] {
	return r.changesFrom(id, selectChangesAfter)
}

func (r *reader) ChangesBefore(topic store.Topic, id int64) iter.Seq2[*store.Change, error] {
	if topic == store.AnyTopic {
		return r.changesFrom(id, selectChangesBefore)
	}
	return r.changesFrom(id, selectChangesOf, int64(topic))
}

// changesFrom runs a query whose first parameters are the ID to go on from and a limit.
func (r *reader) changesFrom(id int64, sql string, more ...any) iter.Seq2[*store.Change, error] {
	changes := chunks(func(last **store.Change, limit int) ([]*store.Change, error) {
		if !r.link.hasHistory() {
			return nil, nil
		}
		from := id
		if last != nil {
			from = (*last).ID
		}
		return all(r.session, scanChange, sql, append([]any{from, limit}, more...)...)
	})
	return func(yield func(*store.Change, error) bool) {
		for c, err := range changes {
			if err == nil && c.Record == nil {
				whole := *c // so that the chunk does not come to hold all of its large records
				whole.Record, err = one[[]byte](r.session, selectLargeChange, c.ID)
				c = &whole
			}
			if !yield(c, err) || err != nil {
				return
			}
		}
	}
}

func (r *reader) ChangeAt(id int64) (*store.Change, error) {
	if !r.link.hasHistory() {
		return nil, nil
	}
	found, err := all(r.session, scanChange, selectChange, id)
	if len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

func scanChange(row pgx.CollectableRow) (*store.Change, error) {
	var c store.Change
	var topics []int64
	err := row.Scan(&c.ID, &c.Time, &topics, &c.Record)
	for _, topic := range topics {
		c.Topics = append(c.Topics, store.Topic(topic))
	}
	c.Time = c.Time.UTC()
	return &c, err
}

func (r *reader) LastChangeID() (int64, error) {
	if !r.link.hasHistory() {
		return 0, nil
	}
	return one[int64](r.session, selectLastChangeID)
}

func (r *reader) Horizon() (h store.Horizon, err error) {
	if !r.link.hasHistory() {
		return h, nil
	}
	var made pgtype.Timestamptz
	r.queue(selectHorizon).QueryRow(func(row pgx.Row) error { return row.Scan(&h.ID, &made) })
	err = r.flush()
	h.Time = made.Time.UTC()
	return h, err
}

// recording is what an update writes to the history, as the arguments of udgate_record.
type recording struct {
	ids           []int64
	times         []pgtype.Timestamptz
	seen, records [][]byte
	firsts, lasts []int32
	allTopics     []int64
	horizon       *store.Horizon
}

func (r *recording) AddChange(c *store.Change) error {
	r.add(c, nil)
	return nil
}

func (r *recording) RewriteChange(old *store.Change, topics []store.Topic, record []byte) error {
	seen := sha256.Sum256(old.Record)
	r.add(&store.Change{ID: old.ID, Topics: topics, Record: record}, seen[:])
	return nil
}

func (r *recording) add(c *store.Change, seen []byte) {
	r.ids, r.times = append(r.ids, c.ID), append(r.times, pgtype.Timestamptz{Time: c.Time, Valid: c.ID != 0})
	r.seen, r.records = append(r.seen, seen), append(r.records, notNull(c.Record))
	r.firsts = append(r.firsts, int32(len(r.allTopics)+1))
	for _, topic := range c.Topics {
		r.allTopics = append(r.allTopics, int64(topic))
	}
	r.lasts = append(r.lasts, int32(len(r.allTopics)))
}

func (r *recording) RestoreHorizon(h store.Horizon) error {
	r.horizon = &h
	return nil
}

func (r *recording) writesHistory() bool { return len(r.ids) > 0 || r.horizon != nil }

func (r *recording) historyArguments() []any {
	var id *int64
	var made pgtype.Timestamptz
	if h := r.horizon; h != nil {
		id, made = &h.ID, pgtype.Timestamptz{Time: h.Time, Valid: !h.Time.IsZero()}
	}
	return []any{r.ids, r.times, r.seen, r.records, r.firsts, r.lasts, r.allTopics, id, made}
}

// TrimHistory implements [store.History]. Its first step starts below the horizon,
// where a commit that was slow may have put its change.
func (s *Store) TrimHistory(ctx context.Context, keep time.Duration) (trimmed int, err error) {
	const changesInAStep = 500
	for after, more := int64(0), true; more; {
		var step struct {
			changes int
			last    int64
			more    bool
		}
		err := s.change(ctx, func(row pgx.Row) error { return row.Scan(&step.changes, &step.last, &step.more) },
			callTrim, func(tables) []any { return []any{keep, after, changesInAStep} })
		if err != nil {
			return trimmed, err
		}
		trimmed, after, more = trimmed+step.changes, step.last, step.more
	}
	return trimmed, nil
}
