package embedded

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func changeKey(id int64) []byte { return appendFixed([]byte{spaceChange}, id) }

func changeTopicPrefix(topic store.Topic) []byte {
	return appendFixed(append(make([]byte, 0, 1+2*fixedLength), spaceChangeTopic), int64(topic))
}

func changeTopicKey(topic store.Topic, id int64) []byte {
	return appendFixed(changeTopicPrefix(topic), id)
}

func encodeChange(c store.Change) []byte {
	b := make([]byte, 0, (len(c.Topics)+2)*fixedLength+len(c.Record))
	b = appendNumber(appendTime(b, c.Time), len(c.Topics))
	for _, topic := range c.Topics {
		b = appendFixed(b, int64(topic))
	}
	return append(b, c.Record...)
}

func decodeChange(key, record string) (*store.Change, error) {
	k, d := decoder{rest: key}, decoder{rest: record}
	c := &store.Change{ID: k.fixed(), Time: d.time()}
	for range d.number(len(record) / fixedLength) {
		c.Topics = append(c.Topics, store.Topic(d.fixed()))
	}
	if c.Record = []byte(d.rest); k.damaged || d.damaged {
		return nil, fmt.Errorf("the change %d of the history is damaged or missing", c.ID)
	}
	return c, nil
}

func (r *reader) ChangesAfter(id int64) iter.Seq2[*store.Change, error] {
	return decoded(r.scan([]byte{spaceChange}, successor(changeKey(id)), (*pebble.Iterator).Next), decodeChange)
}

func (r *reader) ChangesBefore(topic store.Topic, id int64) iter.Seq2[*store.Change, error] {
	if topic == store.AnyTopic {
		return decoded(r.scanBack([]byte{spaceChange}, changeKey(id)), decodeChange)
	}
	return decoded(r.scanBack(changeTopicPrefix(topic), changeTopicKey(topic, id)), func(key, _ string) (*store.Change, error) {
		record, err := get(r.from, spaceKey(spaceChange, key[fixedLength:]))
		if err != nil {
			return nil, err
		}
		return decodeChange(key[fixedLength:], record)
	})
}

func (r *reader) ChangeAt(id int64) (*store.Change, error) {
	key := changeKey(id)
	record, err := get(r.from, key)
	if record == "" {
		return nil, err
	}
	return decodeChange(string(key[1:]), record)
}

func (r *reader) LastChangeID() (int64, error) { return r.counter(counterLastChange) }

func (r *reader) Horizon() (h store.Horizon, err error) {
	record, err := get(r.from, []byte{spaceHorizon})
	if record == "" {
		return h, err
	}
	d := decoder{rest: record}
	if h = (store.Horizon{ID: d.fixed(), Time: d.time()}); d.damaged {
		return h, errors.New("the horizon of the history is damaged")
	}
	return h, nil
}

func (w *writer) AddChange(given *store.Change) error {
	c := *given
	_, err := w.advance(counterLastChange, func(last int64) int64 {
		if c.ID == 0 {
			c.ID, c.Time = last+1, time.Now()
		}
		return max(last, c.ID)
	})
	for _, topic := range c.Topics {
		if err == nil {
			err = w.batch.Set(changeTopicKey(topic, c.ID), nil, nil)
		}
	}
	if err != nil {
		return err
	}
	return w.batch.Set(changeKey(c.ID), encodeChange(c), nil)
}

func (w *writer) RewriteChange(old *store.Change, topics []store.Topic, record []byte) error {
	next := store.Change{Time: old.Time, Record: record}
	for _, topic := range old.Topics {
		if _, kept := slices.BinarySearch(topics, topic); kept {
			next.Topics = append(next.Topics, topic)
		} else if err := w.batch.Delete(changeTopicKey(topic, old.ID), nil); err != nil {
			return err
		}
	}
	return w.batch.Set(changeKey(old.ID), encodeChange(next), nil)
}

func (w *writer) RestoreHorizon(h store.Horizon) error {
	if _, err := w.advance(counterLastChange, func(last int64) int64 { return max(last, h.ID) }); err != nil {
		return err
	}
	return w.setHorizon(h)
}

func (w *writer) setHorizon(h store.Horizon) error {
	return w.batch.Set([]byte{spaceHorizon}, appendTime(appendFixed(nil, h.ID), h.Time), nil)
}
