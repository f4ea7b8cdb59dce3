package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// longRead is the time after which a view must make way for short ones.
const longRead = time.Second

var errTooManyLongReads = fmt.Errorf("%w: long reads have their third of pool_max_conns already", store.ErrBusy)

// seats share out the readers' connections. A view starts in a short seat and,
// if it lasts, moves to a long one. When those are all taken and another view is
// waiting, it is ended: so slow readers can delay the others, but not stop them.
type seats struct {
	short, long chan struct{}
	waiting     atomic.Int32
}

func newSeats(each int) *seats {
	return &seats{short: make(chan struct{}, each), long: make(chan struct{}, each)}
}

// view is the session of one call of View.
type view struct {
	session
	store    *Store
	returned chan struct{}
}

// View implements [store.Store]. The transaction begins with the first read and
// ends after View has returned, so one read is one round trip.
func (s *Store) View(ctx context.Context, fn func(store.Reader) error) error {
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	if store.IsBrief(ctx) {
		if err := s.view(ctx, l, fn, true); !errors.Is(err, errWantsMore) {
			return err
		}
	}
	return s.view(ctx, l, fn, false)
}

func (s *Store) view(ctx context.Context, l *link, fn func(store.Reader) error, mayShare bool) error {
	v := &view{session: session{ctx: ctx, link: l}, store: s, returned: make(chan struct{})}
	defer close(v.returned)
	v.before = v.sit
	r := newReader(&v.session, beginSnapshot)
	if l.tables.version == 1 {
		return fn(newFirstReader(&r))
	}
	if r.checkTables(); mayShare {
		r.share(false)
	}
	err := fn(&r)
	if r.shared != nil && errors.Is(v.err, errWantsMore) { // whatever fn has made of it
		return errWantsMore
	}
	return err
}

func (s *seats) takeShort(ctx context.Context) error {
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	select {
	case s.short <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (v *view) sit(ctx context.Context) error {
	err := v.store.seats.takeShort(ctx)
	if err == nil {
		v.store.calls.Go(v.usher)
	}
	return err
}

// usher frees the view's connection and seat, even if its function is stuck.
func (v *view) usher() {
	seats := v.store.seats
	seat := seats.short
	defer func() { <-seat }()
	for check := time.After(longRead); ; {
		select {
		case <-v.returned:
			v.end(errClosed)
			return
		case <-v.link.ctx.Done():
			v.end(errLost)
			return
		case <-check:
		}
		select {
		case seats.long <- struct{}{}:
			<-seat
			seat, check = seats.long, nil
		default:
			if seats.waiting.Load() > 0 {
				v.end(errTooManyLongReads)
				return
			}
			check = time.After(longRead / 10)
		}
	}
}
