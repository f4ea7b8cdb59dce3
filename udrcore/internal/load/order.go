package load

import (
	"context"
	"slices"

	"github.com/udgate/udgate/ldapwire"
)

// An entry may come before its parent. It is put aside when it is refused, and run again
// before the next change record or at the end of the file.

func (it item) isChange() bool {
	_, isAdd := it.Op.(*ldapwire.AddRequest)
	return it.Op != nil && !isAdd
}

// take runs a batch that has been read from the file.
func (l *loader) take(ctx context.Context, batch []item) {
	for len(batch) > 0 {
		if batch[0].isChange() {
			l.settle(ctx)
		}
		part := batch
		if i := slices.IndexFunc(batch, item.isChange); i >= 0 && !l.waiting.Empty() {
			part = batch[:i]
		}
		batch = batch[l.run(ctx, part, true):]
	}
}

func (l *loader) putAside(it item) {
	if err := l.waiting.Add(it.Line, dnOf(it.Op), it.Raw); err != nil {
		l.abort(err)
	}
}

// settle gives the entries that wait their second and last turn.
func (l *loader) settle(ctx context.Context) {
	var batch []item
	size := 0
	for record, err := range l.waiting.Drain() {
		if err != nil {
			l.abort(err)
			break
		}
		if batch, size = append(batch, l.newItem(record)), size+len(record.Raw); len(batch) == smallBatch || size >= maxBatchBytes {
			l.runLast(ctx, batch)
			batch, size = nil, 0
		}
	}
	l.runLast(ctx, batch)
}

// runLast runs entries that may wait no longer.
func (l *loader) runLast(ctx context.Context, batch []item) {
	for len(batch) > 0 {
		batch = batch[l.run(ctx, batch, false):]
	}
}
