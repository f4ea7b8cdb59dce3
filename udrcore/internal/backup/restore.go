package backup

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A commit of a restore is closed at either limit.
const (
	maxBatchRecords = 8000
	maxBatchBytes   = 4 << 20
)

// A Reader reads one backup, once.
type Reader struct {
	from   *decoder
	counts Counts
	// heldBack is a posting that has been read, and starts the next batch.
	heldBack *parser
	// lastHeld is the latest unique value that an entry was found to hold.
	lastHeld store.Term
}

// NewReader refuses what does not start as a backup that this version can read.
func NewReader(in io.Reader) (*Reader, error) {
	from, err := newDecoder(in)
	return &Reader{from: from}, err
}

// Check reads the backup to its end, and refuses one that is cut off or damaged.
func (r *Reader) Check(ctx context.Context) error {
	for more := true; more; {
		b, err := r.batch()
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		more = b.more
	}
	return nil
}

// Restore fills an empty store. Until it has succeeded the store bears a mark,
// for which a core refuses to serve it.
func (r *Reader) Restore(ctx context.Context, s store.Store) (Counts, error) {
	if err := s.Update(ctx, directory.BeginRestore); err != nil {
		return Counts{}, err
	}
	if err := r.fill(ctx, s); err != nil {
		return Counts{}, fmt.Errorf("%w; the store is incomplete and will not be served, so delete it before you restore again", err)
	}
	return r.counts, nil
}

// fill reads and completes one batch while it stores the one before.
func (r *Reader) fill(ctx context.Context, s store.Store) error {
	running, stopped := errgroup.WithContext(ctx)
	batches := make(chan batch, 1)
	running.Go(func() error {
		defer close(batches)
		return r.feed(stopped, s, batches)
	})
	running.Go(func() error {
		for b := range batches {
			if err := s.Update(ctx, b.writeTo); err != nil {
				return err
			}
			close(b.stored)
		}
		return nil
	})
	if err := running.Wait(); err != nil {
		return err
	}
	return s.Update(ctx, directory.EndRestore)
}

// feed sends the batches of the backup, each ready to be stored in s.
func (r *Reader) feed(ctx context.Context, s store.Store, batches chan<- batch) error {
	_, shared := s.(store.Shared)
	// Postings are completed from the records before them, which must be stored by then.
	var needed batch
	for more := true; more; {
		b, err := r.batch()
		if err == nil && shared && len(b.postings) > 0 {
			if err = needed.await(ctx); err == nil {
				err = s.View(ctx, func(from store.Reader) error { return r.complete(from, b.postings) })
			}
		}
		if err != nil {
			return err
		}
		if b.stored, more = make(chan struct{}), b.more; len(b.writes) > len(b.postings) {
			needed = b
		}
		select {
		case batches <- b:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// A write puts one record into a store.
type write func(store.Writer) error

// A batch is the records of one commit.
type batch struct {
	writes   []write
	postings []*posting
	more     bool          // whether another follows
	stored   chan struct{} // closed by its commit
}

func (b batch) writeTo(w store.Writer) error {
	for _, write := range b.writes {
		if err := write(w); err != nil {
			return err
		}
	}
	return nil
}

// await returns once b is stored, and at once for the zero batch.
func (b batch) await(ctx context.Context) error {
	if b.stored == nil {
		return nil
	}
	select {
	case <-b.stored:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Reader) batch() (b batch, err error) {
	for size := 0; len(b.writes) < maxBatchRecords && size < maxBatchBytes; {
		kind, body, err := r.next()
		if err != nil || kind == kindEnd {
			return b, err
		}
		if kind == kindPosting && len(b.writes) > len(b.postings) {
			r.heldBack = body // the entries must be stored before their postings are completed
			break
		}
		size += len(body.rest)
		w := r.parse(kind, body, &b)
		if w == nil || body.damaged || body.rest != "" {
			return b, damaged(fmt.Errorf("a malformed record of kind %q", kind))
		}
		b.writes = append(b.writes, w)
	}
	b.more = true
	return b, nil
}

func (r *Reader) next() (kind byte, body *parser, err error) {
	body, r.heldBack = r.heldBack, nil
	if body != nil {
		return kindPosting, body, nil
	}
	return r.from.next()
}

// parse returns nil for a kind that it does not know.
func (r *Reader) parse(kind byte, body *parser, into *batch) write {
	switch kind {
	case kindMeta:
		name, value := body.text(), body.text()
		return func(w store.Writer) error { return w.SetMeta(name, value) }
	case kindEntry:
		r.counts.Entries++
		e := body.entry()
		body.damaged = body.damaged || e.Key == ""
		return func(w store.Writer) error { return w.Put(e) }
	case kindPosting:
		p := &posting{store.Term{Index: body.text(), Value: body.text()}, &store.Entry{Key: body.text()}}
		into.postings = append(into.postings, p)
		return func(w store.Writer) error { return w.Index(p.entry, []store.Term{p.term}, nil) }
	case kindSubscription:
		r.counts.Subscriptions++
		s := body.subscription()
		return func(w store.Writer) error { return w.PutSubscription(s) }
	case kindLastID:
		last := body.number()
		return func(w store.Writer) error { return w.ReserveNotificationIDs(last) }
	case kindNotification:
		r.counts.Notifications++
		n := body.notification()
		return func(w store.Writer) error { return w.Enqueue(n) }
	case kindHorizon:
		h := store.Horizon{ID: body.number(), Time: body.time()}
		return func(w store.Writer) error { return w.RestoreHorizon(h) }
	case kindChange:
		c := body.change()
		body.damaged = body.damaged || c.ID <= 0
		return func(w store.Writer) error { return w.AddChange(c) }
	}
	return nil
}
