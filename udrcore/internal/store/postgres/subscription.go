package postgres

import (
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectSubscriptions = `SELECT id, topics, expires, record, revision, digest FROM udgate_subscriptions `
	withID              = `WHERE id = $1`
	byTopic             = `WHERE id = ANY (ARRAY(SELECT subscription FROM udgate_topics WHERE topic = ANY ($1))) ORDER BY id`
	afterID             = `WHERE id > $1 ORDER BY id LIMIT $2`
	expiredBy           = `WHERE expires <= $1 ORDER BY expires LIMIT $2`
	countSubscriptions  = `SELECT CASE WHEN count(*) <= 100000 THEN count(*)
		ELSE greatest(count(*), (SELECT reltuples::bigint FROM pg_class WHERE oid = 'udgate_subscriptions'::regclass)) END
		FROM (SELECT FROM udgate_subscriptions ORDER BY id LIMIT 100001) AS first`
)

// subscriptionRow is one of udgate_subscriptions.
type subscriptionRow struct {
	store.Subscription
	revision, digest int64
}

func scanSubscription(columns pgx.CollectableRow) (row subscriptionRow, err error) {
	var topics [][]byte
	var expires pgtype.Timestamptz
	err = columns.Scan(&row.ID, &topics, &expires, &row.Record, &row.revision, &row.digest)
	for _, topic := range topics {
		row.Topics = append(row.Topics, string(topic))
	}
	row.Expires = expires.Time.UTC()
	return row, err
}

// A subscriptionQuery returns the subscriptions that meet a condition.
type subscriptionQuery func(condition string, args ...any) ([]*store.Subscription, error)

// querySubscriptions returns the query of a session. seen, unless it is nil, is
// given each row.
func querySubscriptions(s *session, selection string, seen func(*subscriptionRow)) subscriptionQuery {
	return func(condition string, args ...any) ([]*store.Subscription, error) {
		return all(s, func(columns pgx.CollectableRow) (*store.Subscription, error) {
			row, err := scanSubscription(columns)
			if seen != nil {
				seen(&row)
			}
			return &row.Subscription, err
		}, selection+condition, args...)
	}
}

func (query subscriptionQuery) one(id string) (*store.Subscription, error) {
	found, err := query(withID, id)
	if len(found) == 0 {
		return nil, err
	}
	return found[0], err
}

func (query subscriptionQuery) to(topics []string) ([]*store.Subscription, error) {
	if len(topics) == 0 {
		return nil, nil
	}
	return query(byTopic, byteArrays(topics))
}

func (query subscriptionQuery) after(id string) iter.Seq2[*store.Subscription, error] {
	return chunks(func(last **store.Subscription, limit int) ([]*store.Subscription, error) {
		if last != nil {
			return query(afterID, (*last).ID, limit)
		}
		return query(afterID, id, limit)
	})
}

func (query subscriptionQuery) expired(now time.Time, limit int) (ids []string, err error) {
	found, err := query(expiredBy, now, limit)
	for _, s := range found {
		ids = append(ids, s.ID)
	}
	return ids, err
}

func (r *reader) subscriptionQuery() subscriptionQuery {
	return querySubscriptions(r.session, r.link.subscriptionSelection(), nil)
}

func (r *reader) Subscription(id string) (*store.Subscription, error) {
	return r.subscriptionQuery().one(id)
}

func (r *reader) SubscriptionsTo(topics []string) ([]*store.Subscription, error) {
	return r.subscriptionQuery().to(topics)
}

func (r *reader) Subscriptions(after string) iter.Seq2[*store.Subscription, error] {
	return r.subscriptionQuery().after(after)
}

func (r *reader) ExpiredSubscriptions(now time.Time, limit int) ([]string, error) {
	return r.subscriptionQuery().expired(now, limit)
}

func (r *reader) CountSubscriptions() (int64, error) {
	return one[int64](r.session, countSubscriptions)
}

// subscriptionChanges are what an update has read and written of subscriptions.
type subscriptionChanges struct {
	subscriptions map[string]*store.Subscription // nil for one that is deleted

	// revisions has those that were read. One of them is written only if it is unchanged.
	revisions map[string]int64
	// The commit fails if any of topics has a subscription that is not among digests.
	topics  map[string]bool
	digests map[int64]time.Time // with the expiry of each
	// anyStored is set by an update that is alone, once it has asked whether there are any.
	anyStored *bool
}

func (w *writer) subscriptionQuery() subscriptionQuery {
	return querySubscriptions(w.session, selectSubscriptions, w.noteSubscription)
}

func (w *writer) noteSubscription(row *subscriptionRow) {
	if w.revisions == nil {
		w.revisions, w.digests = map[string]int64{}, map[int64]time.Time{}
	}
	if _, seen := w.revisions[row.ID]; !seen {
		w.revisions[row.ID], w.digests[row.digest] = row.revision, row.Expires
	}
}

func byID(a, b *store.Subscription) int { return strings.Compare(a.ID, b.ID) }

func (w *writer) isWritten(s *store.Subscription) bool {
	_, written := w.subscriptions[s.ID]
	return written
}

// written returns those that the update has put and that are wanted, in order of ID.
func (w *writer) written(wanted func(*store.Subscription) bool) (found []*store.Subscription) {
	for _, s := range w.subscriptions {
		if s != nil && wanted(s) {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, byID)
	return found
}

func (w *writer) Subscription(id string) (*store.Subscription, error) {
	if s, written := w.subscriptions[id]; written {
		return s, nil
	}
	return w.subscriptionQuery().one(id)
}

// IsUnwatched serves [store.IsUnwatched]. Only an update that is alone can rule out that
// another adds a subscription before it commits.
func (w *writer) IsUnwatched() (bool, error) {
	if w.alone && w.anyStored == nil {
		exists, err := one[bool](w.session, `SELECT EXISTS (SELECT FROM udgate_subscriptions)`)
		if err != nil {
			return false, err
		}
		w.anyStored = &exists
	}
	return w.alone && !*w.anyStored && len(w.subscriptions) == 0, nil
}

func (w *writer) SubscriptionsTo(topics []string) ([]*store.Subscription, error) {
	if w.topics == nil {
		w.topics = map[string]bool{}
	}
	for _, topic := range topics {
		w.topics[topic] = true
	}
	find := w.sharedSubscriptionsTo
	if w.shared == nil {
		find = w.subscriptionQuery().to
	}
	found, err := find(topics)
	found = append(slices.DeleteFunc(found, w.isWritten), w.written(func(s *store.Subscription) bool {
		return slices.ContainsFunc(s.Topics, func(topic string) bool { return slices.Contains(topics, topic) })
	})...)
	slices.SortFunc(found, byID)
	return found, err
}

func (w *writer) Subscriptions(after string) iter.Seq2[*store.Subscription, error] {
	stored := func(yield func(*store.Subscription, error) bool) {
		for s, err := range w.subscriptionQuery().after(after) {
			if (err != nil || !w.isWritten(s)) && !yield(s, err) {
				return
			}
		}
	}
	return merged(stored, w.written(func(s *store.Subscription) bool { return s.ID > after }), byID)
}

func (w *writer) ExpiredSubscriptions(now time.Time, limit int) ([]string, error) {
	return w.subscriptionQuery().expired(now, limit)
}

func (w *writer) PutSubscription(s *store.Subscription) error { return w.setSubscription(s.ID, s) }
func (w *writer) DeleteSubscription(id string) error          { return w.setSubscription(id, nil) }

func (w *writer) setSubscription(id string, s *store.Subscription) error {
	if w.subscriptions == nil {
		w.subscriptions = map[string]*store.Subscription{}
	}
	w.subscriptions[id] = s
	return nil
}
