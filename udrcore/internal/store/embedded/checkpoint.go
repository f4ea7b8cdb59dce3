package embedded

import (
	"context"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func checkpointKey(t time.Time) []byte { return appendTime([]byte{spaceCheckpoint}, t) }

func (r *reader) CheckpointAt(t time.Time) (*store.Checkpoint, error) {
	record, err := get(r.from, checkpointKey(t))
	d := decoder{rest: record}
	if through := d.fixed(); !d.damaged {
		return &store.Checkpoint{Time: t, Through: through}, nil
	}
	return nil, err
}

// MakeCheckpoint implements [store.History]. Updates commit one by one, so no ID can
// appear below the last.
func (s *Store) MakeCheckpoint(ctx context.Context) (c store.Checkpoint, err error) {
	err = s.Update(ctx, func(w store.Writer) (err error) {
		if c.Through, err = w.LastChangeID(); err != nil {
			return err
		}
		for c.Time = time.Now().UTC().Truncate(time.Millisecond); ; c.Time = c.Time.Add(time.Millisecond) {
			switch taken, err := w.CheckpointAt(c.Time); {
			case err != nil:
				return err
			case taken == nil:
				return own(w).batch.Set(checkpointKey(c.Time), appendFixed(nil, c.Through), nil)
			}
		}
	})
	return c, err
}
