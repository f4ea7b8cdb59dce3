package embedded

import (
	"context"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A group is closed at either limit, which bounds the wait of its first update.
const (
	maxGroupUpdates = 256
	maxGroupBytes   = 1 << 20
)

// update is one call of Update, on its way through the committer.
type update struct {
	ctx  context.Context
	fn   func(store.Writer) error
	err  error
	done chan struct{}
}

// Update implements [store.Store]. An update whose context ends before its turn
// is not run; after that it is seen through, so that its outcome is known.
func (s *Store) Update(ctx context.Context, fn func(store.Writer) error) error {
	snap, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.leave(snap)
	u := &update{ctx: ctx, fn: fn, done: make(chan struct{})}
	select {
	case s.queue <- u:
	case <-ctx.Done():
		return ctx.Err()
	}
	<-u.done
	return u.err
}

func (s *Store) commitLoop() {
	defer close(s.stopped)
	recalled := newRecollection()
	for first := range s.queue {
		w := newWriter(s.newBatch(), recalled)
		group := []*update{first}
		s.run(w, first)
		for len(s.queue) > 0 && len(group) < maxGroupUpdates && w.batch.Len() < maxGroupBytes {
			next := <-s.queue
			group = append(group, next)
			s.run(w, next)
		}
		// A refusal waits for the sync too: its reason may be a write of this group.
		err := s.commit(w.batch)
		s.watchers.wake(w.woken)
		for _, u := range group {
			if err != nil && u.err == nil {
				u.err = err
			} else if err != nil {
				u.err = s.writable()
			}
			close(u.done)
		}
	}
}

// run adds the writes of u to the batch, or none of them.
func (s *Store) run(w *writer, u *update) {
	if u.err = s.writable(); u.err != nil {
		return
	}
	if u.err = u.ctx.Err(); u.err != nil {
		return
	}
	before := w.savepoint()
	var given store.Writer = w
	if s.loading {
		given = w.loading(s.filter)
	}
	if u.err = guard(func() error { return u.fn(given) }); u.err != nil {
		if err := w.rollBack(before); err != nil {
			s.fail(err)
		}
	}
}

// commit makes the batch durable, and only then visible.
func (s *Store) commit(batch *pebble.Batch) error {
	if err := s.writable(); err != nil || batch.Empty() {
		_ = batch.Close() // it was never applied
		return err
	}
	// Apply would end the process if the sync failed, and this pair reports it.
	// Pebble calls the pair experimental, so tests hold it to all that is relied on
	// here: SyncWait returns only after the sync, and returns its error.
	err := guard(func() (err error) {
		if s.loading {
			if batch, err = s.inKeyOrder(batch); err != nil {
				return err
			}
		}
		s.faults.committing.Store(true)
		defer s.faults.committing.Store(false)
		if err := s.db.ApplyNoSyncWait(batch, pebble.Sync); err != nil {
			return err
		}
		return batch.SyncWait()
	})
	if err != nil {
		s.fail(err)
		return fmt.Errorf("%w: %w", store.ErrOutcomeUnknown, err)
	}
	s.publish()
	_ = batch.Close() // it only returns the batch to a pool
	return nil
}

// fail ends all writing. After a failed sync nobody knows what the log holds,
// so only recovery at the next start can say; views keep the last good state.
func (s *Store) fail(cause error) {
	s.log.Error("a write to the store failed; updates are refused until udgate is restarted", zap.Error(cause))
	err := unavailable(fmt.Errorf("a write failed, so check the disk and restart udgate: %w", cause))
	s.failure.CompareAndSwap(nil, &err)
}

func (s *Store) writable() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// guard turns a panic into an error, since the committer serves everyone.
func guard(fn func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return fn()
}
