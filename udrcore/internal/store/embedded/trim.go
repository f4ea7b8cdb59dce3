package embedded

import (
	"bytes"
	"context"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// trimKeys is about how many keys one commit of a trim removes. Updates wait for it.
const trimKeys = 1000

// A trim is what one commit removes from the history. It is worked out on a snapshot,
// outside the committer: a change can only lose topics meanwhile.
type trim struct {
	keys    [][]byte
	changes int
	horizon store.Horizon
}

// TrimHistory implements [store.History].
func (s *Store) TrimHistory(ctx context.Context, keep time.Duration) (trimmed int, err error) {
	s.trimming.Lock()
	defer s.trimming.Unlock()
	for cutoff := time.Now().Add(-keep); ; {
		var t trim
		err := s.View(ctx, func(r store.Reader) error {
			if err := t.addChanges(r, cutoff); err != nil {
				return err
			}
			return t.addCheckpoints(r.(*reader), cutoff)
		})
		if err == nil && len(t.keys) > 0 {
			err = s.Update(ctx, func(w store.Writer) error { return t.apply(own(w)) })
		}
		if err != nil {
			return trimmed, err
		}
		if trimmed += t.changes; len(t.keys) < trimKeys {
			return trimmed, nil
		}
	}
}

func (t *trim) addChanges(r store.Reader, cutoff time.Time) (err error) {
	if t.horizon, err = r.Horizon(); err != nil {
		return err
	}
	for c, err := range r.ChangesAfter(t.horizon.ID) {
		if err != nil || c.Time.After(cutoff) || len(t.keys) >= trimKeys {
			return err
		}
		t.keys = append(t.keys, changeKey(c.ID))
		for _, topic := range c.Topics {
			t.keys = append(t.keys, changeTopicKey(topic, c.ID))
		}
		t.changes, t.horizon.ID = t.changes+1, c.ID
		if c.Time.After(t.horizon.Time) {
			t.horizon.Time = c.Time
		}
	}
	return nil
}

func (t *trim) addCheckpoints(r *reader, cutoff time.Time) error {
	bounds := pebble.IterOptions{LowerBound: []byte{spaceCheckpoint}, UpperBound: checkpointKey(cutoff)}
	for it, err := range r.visit(bounds, (*pebble.Iterator).First, (*pebble.Iterator).Next) {
		if err != nil || len(t.keys) >= trimKeys {
			return err
		}
		t.keys = append(t.keys, bytes.Clone(it.Key()))
	}
	return nil
}

func (t *trim) apply(w *writer) error {
	for _, key := range t.keys {
		if err := w.batch.Delete(key, nil); err != nil {
			return err
		}
	}
	if t.changes == 0 {
		return nil
	}
	return w.setHorizon(t.horizon)
}
