package postgres

import (
	"iter"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectSubscriptions = `SELECT id, topics, expires, record FROM udgate_subscriptions `
	selectByTopic       = selectSubscriptions + `WHERE id = ANY (ARRAY(SELECT subscription FROM udgate_topics WHERE topic = ANY ($1))) ORDER BY id`
	selectAfterID       = selectSubscriptions + `WHERE id > $1 ORDER BY id LIMIT $2`
	selectExpired       = `SELECT id FROM udgate_subscriptions WHERE expires <= $1 ORDER BY expires LIMIT $2`
	countSubscriptions  = `SELECT CASE WHEN count(*) <= 100000 THEN count(*)
		ELSE greatest(count(*), (SELECT reltuples::bigint FROM pg_class WHERE oid = 'udgate_subscriptions'::regclass)) END
		FROM (SELECT FROM udgate_subscriptions ORDER BY id LIMIT 100001) AS first`

	putSubscription    = `INSERT INTO udgate_subscriptions VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO NOTHING`
	putTopics          = `INSERT INTO udgate_topics SELECT unnest($2::bytea[]), $1 ON CONFLICT DO NOTHING`
	deleteSubscription = `WITH gone AS (DELETE FROM udgate_subscriptions WHERE id = $1 RETURNING topics)
		DELETE FROM udgate_topics WHERE topic = ANY (ARRAY(SELECT unnest(topics) FROM gone)) AND subscription = $1`
)

func scanSubscription(row pgx.CollectableRow) (*store.Subscription, error) {
	var s store.Subscription
	var topics [][]byte
	var expires pgtype.Timestamptz
	err := row.Scan(&s.ID, &topics, &expires, &s.Record)
	for _, topic := range topics {
		s.Topics = append(s.Topics, string(topic))
	}
	s.Expires = expires.Time.UTC()
	return &s, err
}

func byteArrays(texts []string) [][]byte {
	arrays := make([][]byte, len(texts))
	for i, text := range texts {
		arrays[i] = []byte(text)
	}
	return arrays
}

// notNull keeps an empty record from becoming SQL's NULL.
func notNull(record []byte) []byte { return append([]byte{}, record...) }

func (r *reader) SubscriptionsTo(topics []string) ([]*store.Subscription, error) {
	if len(topics) == 0 {
		return nil, nil
	}
	return all(r.session, scanSubscription, selectByTopic, byteArrays(topics))
}

func (r *reader) Subscriptions(after string) iter.Seq2[*store.Subscription, error] {
	return chunks(func(last **store.Subscription, limit int) ([]*store.Subscription, error) {
		from := after
		if last != nil {
			from = (*last).ID
		}
		return all(r.session, scanSubscription, selectAfterID, from, limit)
	})
}

func (r *reader) ExpiredSubscriptions(now time.Time, limit int) ([]string, error) {
	return all(r.session, pgx.RowTo[string], selectExpired, now, limit)
}

func (r *reader) CountSubscriptions() (int64, error) {
	return one[int64](r.session, countSubscriptions)
}

func (w *writer) PutSubscription(s *store.Subscription) error {
	w.subscribed = true
	topics := byteArrays(s.Topics)
	w.queue(deleteSubscription, s.ID)
	w.queue(putSubscription, s.ID, topics, pgtype.Timestamptz{Time: s.Expires, Valid: !s.Expires.IsZero()}, notNull(s.Record))
	return w.write(putTopics, s.ID, topics)
}

func (w *writer) DeleteSubscription(id string) error { return w.write(deleteSubscription, id) }
