package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func topicPrefix(topic string) []byte {
	return append(appendEscaped(append(make([]byte, 0, 128), spaceTopic), topic), valueEnd...)
}

// maxCopied is the size up to which each topic of a subscription has a copy of it,
// so that matching a change takes one read from disk and not two.
const maxCopied = 1024

func expiryKey(s *store.Subscription) []byte {
	return append(appendTime([]byte{spaceExpiry}, s.Expires), s.ID...)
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

func (r *reader) Subscription(id string) (*store.Subscription, error) {
	record, err := get(r.from, spaceKey(spaceSubscription, id))
	if record == "" {
		return nil, err
	}
	return decodeSubscription(id, record)
}

func (r *reader) CountSubscriptions() (int64, error) { return r.counter(counterSubscriptions) }

// SubscriptionsTo moves one iterator from topic to topic, which costs less than
// one for each.
func (r *reader) SubscriptionsTo(topics []string) (found []*store.Subscription, err error) {
	it, err := r.from.NewIter(&pebble.IterOptions{LowerBound: []byte{spaceTopic}, UpperBound: []byte{spaceTopic + 1}})
	if err != nil {
		return nil, unavailable(err)
	}
	defer it.Close()
	for _, topic := range topics {
		prefix := topicPrefix(topic)
		decode := func(key, record string) (*store.Subscription, error) { return r.listed(key[len(prefix)-1:], record) }
		it.SetBounds(prefix, prefixEnd(prefix))
		for valid := it.First(); valid; valid = it.Next() {
			s, err := decodeAt(it, decode)
			if err != nil {
				return nil, err
			}
			found = append(found, s)
		}
		if err := it.Error(); err != nil {
			return nil, unavailable(err)
		}
	}
	slices.SortFunc(found, func(a, b *store.Subscription) int { return strings.Compare(a.ID, b.ID) })
	return slices.CompactFunc(found, func(a, b *store.Subscription) bool { return a.ID == b.ID }), nil
}

// listed returns the subscription that a topic lists, given the topic's copy of it.
func (r *reader) listed(id, record string) (*store.Subscription, error) {
	if record != "" {
		return decodeSubscription(id, record)
	}
	s, err := r.Subscription(id)
	if s == nil && err == nil {
		err = fmt.Errorf("the store is damaged: a topic leads to the subscription %s, which is absent", id)
	}
	return s, err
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

// IsUnwatched serves [store.IsUnwatched].
func (w *writer) IsUnwatched() (bool, error) {
	n, err := w.CountSubscriptions()
	return n == 0 && err == nil, err
}

// SubscriptionsTo looks once in a batch for each topic that has none. Most are the
// same for every update: the top of the tree, and the common classes.
func (w *writer) SubscriptionsTo(topics []string) ([]*store.Subscription, error) {
	topics = slices.DeleteFunc(slices.Clone(topics), func(topic string) bool { return w.recalled.vacant[topic] })
	found, err := w.reader.SubscriptionsTo(topics)
	if err != nil {
		return nil, err
	}
	w.recalled.makeRoom()
	for _, topic := range topics {
		w.recalled.vacant[topic] = true
	}
	for _, s := range found {
		w.occupy(s)
	}
	return found, nil
}

func (w *writer) occupy(s *store.Subscription) {
	for _, topic := range s.Topics {
		delete(w.recalled.vacant, topic)
	}
}

func (w *writer) PutSubscription(s *store.Subscription) error {
	w.occupy(s)
	if err := w.DeleteSubscription(s.ID); err != nil {
		return err
	}
	_, err := w.advance(counterSubscriptions, increment)
	record := encodeSubscription(s)
	err = errors.Join(err, w.batch.Set(spaceKey(spaceSubscription, s.ID), record, nil))
	if len(record) > maxCopied {
		record = nil
	}
	for _, topic := range s.Topics {
		err = errors.Join(err, w.batch.Set(append(topicPrefix(topic), s.ID...), record, nil))
	}
	if s.Expires.IsZero() {
		return err
	}
	return errors.Join(err, w.batch.Set(expiryKey(s), nil, nil))
}

func (w *writer) DeleteSubscription(id string) error {
	s, err := w.Subscription(id)
	if s == nil {
		return err
	}
	_, err = w.advance(counterSubscriptions, decrement)
	err = errors.Join(err, w.batch.Delete(spaceKey(spaceSubscription, id), nil))
	for _, topic := range s.Topics {
		err = errors.Join(err, w.batch.Delete(append(topicPrefix(topic), id...), nil))
	}
	if s.Expires.IsZero() {
		return err
	}
	return errors.Join(err, w.batch.Delete(expiryKey(s), nil))
}
