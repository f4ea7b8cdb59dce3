package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func topicPrefix(topic string) []byte {
	return append(appendEscaped(append(make([]byte, 0, 128), spaceTopic), topic), valueEnd...)
}

// pointersTo returns the keys that lead to s: from its topics and its expiry.
func pointersTo(s *store.Subscription) (keys [][]byte) {
	for _, topic := range s.Topics {
		keys = append(keys, append(topicPrefix(topic), s.ID...))
	}
	if !s.Expires.IsZero() {
		keys = append(keys, append(appendTime([]byte{spaceExpiry}, s.Expires), s.ID...))
	}
	return keys
}

func encodeSubscription(s *store.Subscription) []byte {
	b := appendNumber(appendTime(nil, s.Expires), len(s.Topics))
	for _, topic := range s.Topics {
		b = appendText(b, topic)
	}
	return append(b, s.Record...)
}

func decodeSubscription(id, record string) (*store.Subscription, error) {
	d := decoder{rest: record}
	s := &store.Subscription{ID: id, Expires: d.time()}
	for range d.number(len(record)) {
		s.Topics = append(s.Topics, d.text())
	}
	if d.damaged {
		return nil, fmt.Errorf("the record of the subscription %s is damaged", id)
	}
	s.Record = []byte(d.rest)
	return s, nil
}

func (r *reader) subscription(id string) (*store.Subscription, error) {
	record, err := get(r.from, spaceKey(spaceSubscription, id))
	if record == "" {
		return nil, err
	}
	return decodeSubscription(id, record)
}

func (r *reader) CountSubscriptions() (int64, error) { return r.counter(counterSubscriptions) }

func (r *reader) SubscriptionsTo(topics []string) ([]*store.Subscription, error) {
	if n, err := r.CountSubscriptions(); n == 0 {
		return nil, err
	}
	ids, err := r.subscribersOf(topics)
	if err != nil {
		return nil, unavailable(err)
	}
	found := make([]*store.Subscription, len(ids))
	for i, id := range ids {
		if found[i], err = r.subscription(id); err != nil {
			return nil, err
		}
		if found[i] == nil {
			return nil, fmt.Errorf("the store is damaged: a topic leads to the subscription %s, which is absent", id)
		}
	}
	return found, nil
}

// subscribersOf moves one iterator from topic to topic, which costs less than
// one for each.
func (r *reader) subscribersOf(topics []string) (ids []string, err error) {
	it, err := r.from.NewIter(&pebble.IterOptions{LowerBound: []byte{spaceTopic}, UpperBound: []byte{spaceTopic + 1}})
	if err != nil {
		return nil, err
	}
	defer it.Close()
	for _, topic := range topics {
		prefix := topicPrefix(topic)
		it.SetBounds(prefix, prefixEnd(prefix))
		for valid := it.First(); valid; valid = it.Next() {
			ids = append(ids, string(it.Key()[len(prefix):]))
		}
		if err := it.Error(); err != nil {
			return nil, err
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

func (r *reader) Subscriptions(after string) iter.Seq2[*store.Subscription, error] {
	start := successor(spaceKey(spaceSubscription, after))
	return decoded(r.scan([]byte{spaceSubscription}, start, (*pebble.Iterator).Next), decodeSubscription)
}

func (r *reader) ExpiredSubscriptions(now time.Time, limit int) (ids []string, err error) {
	last := appendTime([]byte{spaceExpiry}, now)
	for it, err := range r.scan([]byte{spaceExpiry}, nil, (*pebble.Iterator).Next) {
		if err != nil {
			return nil, err
		}
		if len(ids) == limit || bytes.Compare(it.Key()[:len(last)], last) > 0 {
			break
		}
		ids = append(ids, string(it.Key()[len(last):]))
	}
	return ids, nil
}

func (w *writer) PutSubscription(s *store.Subscription) error {
	if err := w.DeleteSubscription(s.ID); err != nil {
		return err
	}
	_, err := w.advance(counterSubscriptions, increment)
	for _, key := range pointersTo(s) {
		err = errors.Join(err, w.batch.Set(key, nil, nil))
	}
	return errors.Join(err, w.batch.Set(spaceKey(spaceSubscription, s.ID), encodeSubscription(s), nil))
}

func (w *writer) DeleteSubscription(id string) error {
	s, err := w.subscription(id)
	if s == nil {
		return err
	}
	_, err = w.advance(counterSubscriptions, decrement)
	for _, key := range append(pointersTo(s), spaceKey(spaceSubscription, id)) {
		err = errors.Join(err, w.batch.Delete(key, nil))
	}
	return err
}
